<?xml version='1.0' encoding='UTF-8'?>
<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3" xmlns:def="http://www.cdisc.org/ns/def/v2.1" xmlns:xlink="http://www.w3.org/1999/xlink" ODMVersion="1.3.2" FileType="Snapshot" FileOID="DEFINE.TK-1" CreationDateTime="2026-12-25T01:26:09Z" SourceSystem="trialkit" SourceSystemVersion="0.1.0" def:Context="Other">
  <Study OID="STUDY.TK-1">
    <GlobalVariables>
      <StudyName>TK-1</StudyName>
      <StudyDescription>TK-1: trial under an analysis plan, SIMULATED DATA</StudyDescription>
      <ProtocolName>TK-1</ProtocolName>
    </GlobalVariables>
    <MetaDataVersion OID="MDV.TK-1" Name="TK-1 analysis datasets" def:DefineVersion="2.1.0">
      <def:Standards>
        <def:Standard OID="STD.ADAMIG" Name="ADaMIG" Type="IG" Version="1.3" Status="Final"/>
      </def:Standards>
      <def:ValueListDef OID="VL.ADTTE.AVAL">
        <ItemRef ItemOID="IT.ADTTE.AVAL.OS" OrderNumber="1" Mandatory="Yes">
          <def:WhereClauseRef WhereClauseOID="WC.ADTTE.OS"/>
        </ItemRef>
      </def:ValueListDef>
      <def:ValueListDef OID="VL.ADTTE.CNSR">
        <ItemRef ItemOID="IT.ADTTE.CNSR.OS" OrderNumber="1" Mandatory="Yes">
          <def:WhereClauseRef WhereClauseOID="WC.ADTTE.OS"/>
        </ItemRef>
      </def:ValueListDef>
      <def:WhereClauseDef OID="WC.ADTTE.OS">
        <RangeCheck Comparator="EQ" SoftHard="Soft" def:ItemOID="IT.ADTTE.PARAMCD">
          <CheckValue>OS</CheckValue>
        </RangeCheck>
      </def:WhereClauseDef>
      <ItemGroupDef OID="IG.ADSL" Name="ADSL" SASDatasetName="ADSL" Repeating="No" IsReferenceData="No" Purpose="Analysis" def:Structure="one record per subject" def:StandardOID="STD.ADAMIG" def:ArchiveLocationID="LF.ADSL">
        <Description>
          <TranslatedText xml:lang="en">Subject-Level Analysis Dataset</TranslatedText>
        </Description>
        <ItemRef ItemOID="IT.ADSL.STUDYID" OrderNumber="1" Mandatory="Yes" KeySequence="1"/>
        <ItemRef ItemOID="IT.ADSL.USUBJID" OrderNumber="2" Mandatory="Yes" KeySequence="2"/>
        <ItemRef ItemOID="IT.ADSL.PDL1" OrderNumber="3" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADSL.REGION" OrderNumber="4" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADSL.TRT01P" OrderNumber="5" Mandatory="Yes"/>
        <def:Class Name="SUBJECT LEVEL ANALYSIS DATASET"/>
        <def:leaf ID="LF.ADSL" xlink:href="adsl.xpt">
          <def:title>adsl.xpt</def:title>
        </def:leaf>
      </ItemGroupDef>
      <ItemGroupDef OID="IG.ADTTE" Name="ADTTE" SASDatasetName="ADTTE" Repeating="Yes" IsReferenceData="No" Purpose="Analysis" def:Structure="one record per subject per parameter" def:StandardOID="STD.ADAMIG" def:ArchiveLocationID="LF.ADTTE">
        <Description>
          <TranslatedText xml:lang="en">Time-to-Event Analysis Dataset</TranslatedText>
        </Description>
        <ItemRef ItemOID="IT.ADTTE.STUDYID" OrderNumber="1" Mandatory="Yes" KeySequence="1"/>
        <ItemRef ItemOID="IT.ADTTE.USUBJID" OrderNumber="2" Mandatory="Yes" KeySequence="2"/>
        <ItemRef ItemOID="IT.ADTTE.PARAM" OrderNumber="3" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADTTE.PARAMCD" OrderNumber="4" Mandatory="Yes" KeySequence="3"/>
        <ItemRef ItemOID="IT.ADTTE.AVAL" OrderNumber="5" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADTTE.CNSR" OrderNumber="6" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADTTE.PDL1" OrderNumber="7" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADTTE.REGION" OrderNumber="8" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADTTE.TRTP" OrderNumber="9" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADTTE.STARTDT" OrderNumber="10" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADTTE.ADT" OrderNumber="11" Mandatory="Yes"/>
        <def:Class Name="BASIC DATA STRUCTURE">
          <def:SubClass Name="TIME-TO-EVENT"/>
        </def:Class>
        <def:leaf ID="LF.ADTTE" xlink:href="adtte.xpt">
          <def:title>adtte.xpt</def:title>
        </def:leaf>
      </ItemGroupDef>
      <ItemDef OID="IT.ADSL.STUDYID" Name="STUDYID" SASFieldName="STUDYID" DataType="text" Length="56">
        <Description>
          <TranslatedText xml:lang="en">Study Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'STUDYID' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADSL.USUBJID" Name="USUBJID" SASFieldName="USUBJID" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Unique Subject Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'USUBJID' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADSL.PDL1" Name="PDL1" SASFieldName="PDL1" DataType="text" Length="3">
        <Description>
          <TranslatedText xml:lang="en">PDL1</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'PDL1' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADSL.REGION" Name="REGION" SASFieldName="REGION" DataType="text" Length="8">
        <Description>
          <TranslatedText xml:lang="en">REGION</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'REGION' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TRT01P" Name="TRT01P" SASFieldName="TRT01P" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Planned Treatment for Period 01</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.TRT01P"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'TRT01P' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.STUDYID" Name="STUDYID" SASFieldName="STUDYID" DataType="text" Length="20">
        <Description>
          <TranslatedText xml:lang="en">Study Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'STUDYID' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.USUBJID" Name="USUBJID" SASFieldName="USUBJID" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Unique Subject Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'USUBJID' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.PARAM" Name="PARAM" SASFieldName="PARAM" DataType="text" Length="2" def:CommentOID="COM.ADTTE.PARAM">
        <Description>
          <TranslatedText xml:lang="en">Parameter</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.PARAM"/>
        <def:Origin Type="Assigned" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.PARAMCD" Name="PARAMCD" SASFieldName="PARAMCD" DataType="text" Length="2">
        <Description>
          <TranslatedText xml:lang="en">Parameter Code</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.PARAMCD"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'PARAMCD' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.AVAL" Name="AVAL" SASFieldName="AVAL" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Analysis Value</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'AVAL' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
        <def:ValueListRef ValueListOID="VL.ADTTE.AVAL"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.AVAL.OS" Name="AVAL" SASFieldName="AVAL" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">OS</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The time. From OS, simulated.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.CNSR" Name="CNSR" SASFieldName="CNSR" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Censor</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.CNSR"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'CNSR' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
        <def:ValueListRef ValueListOID="VL.ADTTE.CNSR"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.CNSR.OS" Name="CNSR" SASFieldName="CNSR" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">OS</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.CNSR"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">0 for an event; above 0 if censored. From OS, simulated.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.PDL1" Name="PDL1" SASFieldName="PDL1" DataType="text" Length="3">
        <Description>
          <TranslatedText xml:lang="en">PDL1</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'PDL1' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.REGION" Name="REGION" SASFieldName="REGION" DataType="text" Length="8">
        <Description>
          <TranslatedText xml:lang="en">REGION</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'REGION' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.TRTP" Name="TRTP" SASFieldName="TRTP" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Planned Treatment</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.TRTP"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'TRTP' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.STARTDT" Name="STARTDT" SASFieldName="STARTDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Time-to-Event Origin Date for Subject</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'STARTDT' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.ADT" Name="ADT" SASFieldName="ADT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Analysis Date</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">The column 'ADT' of the study's data.</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <CodeList OID="CL.ADSL.TRT01P" Name="ADSL TRT01P" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="Drug"/>
        <EnumeratedItem CodedValue="Placebo"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.PARAM" Name="ADTTE PARAM" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="OS"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.PARAMCD" Name="ADTTE PARAMCD" DataType="text" def:IsNonStandard="Yes">
        <CodeListItem CodedValue="OS">
          <Decode>
            <TranslatedText xml:lang="en">OS</TranslatedText>
          </Decode>
        </CodeListItem>
      </CodeList>
      <CodeList OID="CL.CNSR" Name="Censor" DataType="integer" def:IsNonStandard="Yes">
        <CodeListItem CodedValue="0">
          <Decode>
            <TranslatedText xml:lang="en">Event</TranslatedText>
          </Decode>
        </CodeListItem>
        <CodeListItem CodedValue="1">
          <Decode>
            <TranslatedText xml:lang="en">Censored</TranslatedText>
          </Decode>
        </CodeListItem>
      </CodeList>
      <CodeList OID="CL.ADTTE.TRTP" Name="ADTTE TRTP" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="Drug"/>
        <EnumeratedItem CodedValue="Placebo"/>
      </CodeList>
      <def:CommentDef OID="COM.ADTTE.PARAM">
        <Description>
          <TranslatedText xml:lang="en">The endpoint in words.</TranslatedText>
        </Description>
      </def:CommentDef>
    </MetaDataVersion>
  </Study>
</ODM>
