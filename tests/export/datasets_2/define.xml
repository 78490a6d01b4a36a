<?xml version='1.0' encoding='UTF-8'?>
<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3" xmlns:def="http://www.cdisc.org/ns/def/v2.1" xmlns:xlink="http://www.w3.org/1999/xlink" ODMVersion="1.3.2" FileType="Snapshot" FileOID="DEFINE.ABC-102" CreationDateTime="2026-12-20T08:00:30Z" SourceSystem="trialkit" SourceSystemVersion="0.1.0" def:Context="Other">
  <Study OID="STUDY.ABC-102">
    <GlobalVariables>
      <StudyName>ABC-102</StudyName>
      <StudyDescription>ABC-102: simulated trial, SIMULATED DATA</StudyDescription>
      <ProtocolName>ABC-102</ProtocolName>
    </GlobalVariables>
    <MetaDataVersion OID="MDV.ABC-102" Name="ABC-102 analysis datasets" def:DefineVersion="2.1.0">
      <def:Standards>
        <def:Standard OID="STD.ADAMIG" Name="ADaMIG" Type="IG" Version="1.3" Status="Final"/>
        <def:Standard OID="STD.CT.ADaM" Name="CDISC/NCI" Type="CT" PublishingSet="ADaM" Version="2020-12-18" Status="Final"/>
        <def:Standard OID="STD.CT.SDTM" Name="CDISC/NCI" Type="CT" PublishingSet="SDTM" Version="2020-12-18" Status="Final"/>
      </def:Standards>
      <def:ValueListDef OID="VL.ADTTE.AVAL">
        <ItemRef ItemOID="IT.ADTTE.AVAL.PFS" OrderNumber="1" Mandatory="Yes" MethodOID="MT.ADTTE.AVAL.PFS">
          <def:WhereClauseRef WhereClauseOID="WC.ADTTE.PFS"/>
        </ItemRef>
        <ItemRef ItemOID="IT.ADTTE.AVAL.OS" OrderNumber="2" Mandatory="Yes" MethodOID="MT.ADTTE.AVAL.OS">
          <def:WhereClauseRef WhereClauseOID="WC.ADTTE.OS"/>
        </ItemRef>
      </def:ValueListDef>
      <def:ValueListDef OID="VL.ADTTE.CNSR">
        <ItemRef ItemOID="IT.ADTTE.CNSR.PFS" OrderNumber="1" Mandatory="Yes" MethodOID="MT.ADTTE.CNSR.PFS">
          <def:WhereClauseRef WhereClauseOID="WC.ADTTE.PFS"/>
        </ItemRef>
        <ItemRef ItemOID="IT.ADTTE.CNSR.OS" OrderNumber="2" Mandatory="Yes" MethodOID="MT.ADTTE.CNSR.OS">
          <def:WhereClauseRef WhereClauseOID="WC.ADTTE.OS"/>
        </ItemRef>
      </def:ValueListDef>
      <def:ValueListDef OID="VL.ADTTE.EVNTDESC">
        <ItemRef ItemOID="IT.ADTTE.EVNTDESC.PFS" OrderNumber="1" Mandatory="Yes" MethodOID="MT.ADTTE.EVNTDESC.PFS">
          <def:WhereClauseRef WhereClauseOID="WC.ADTTE.PFS"/>
        </ItemRef>
        <ItemRef ItemOID="IT.ADTTE.EVNTDESC.OS" OrderNumber="2" Mandatory="Yes" MethodOID="MT.ADTTE.EVNTDESC.OS">
          <def:WhereClauseRef WhereClauseOID="WC.ADTTE.OS"/>
        </ItemRef>
      </def:ValueListDef>
      <def:ValueListDef OID="VL.ADEFF.AVAL">
        <ItemRef ItemOID="IT.ADEFF.AVAL.RESPONSE" OrderNumber="1" Mandatory="Yes" MethodOID="MT.ADEFF.AVAL.RESPONSE">
          <def:WhereClauseRef WhereClauseOID="WC.ADEFF.RESPONSE"/>
        </ItemRef>
      </def:ValueListDef>
      <def:WhereClauseDef OID="WC.ADTTE.PFS">
        <RangeCheck Comparator="EQ" SoftHard="Soft" def:ItemOID="IT.ADTTE.PARAMCD">
          <CheckValue>PFS</CheckValue>
        </RangeCheck>
      </def:WhereClauseDef>
      <def:WhereClauseDef OID="WC.ADTTE.OS">
        <RangeCheck Comparator="EQ" SoftHard="Soft" def:ItemOID="IT.ADTTE.PARAMCD">
          <CheckValue>OS</CheckValue>
        </RangeCheck>
      </def:WhereClauseDef>
      <def:WhereClauseDef OID="WC.ADEFF.RESPONSE">
        <RangeCheck Comparator="EQ" SoftHard="Soft" def:ItemOID="IT.ADEFF.PARAMCD">
          <CheckValue>RESPONSE</CheckValue>
        </RangeCheck>
      </def:WhereClauseDef>
      <ItemGroupDef OID="IG.ADSL" Name="ADSL" SASDatasetName="ADSL" Repeating="No" IsReferenceData="No" Purpose="Analysis" def:Structure="one record per subject" def:StandardOID="STD.ADAMIG" def:ArchiveLocationID="LF.ADSL">
        <Description>
          <TranslatedText xml:lang="en">Subject-Level Analysis Dataset</TranslatedText>
        </Description>
        <ItemRef ItemOID="IT.ADSL.STUDYID" OrderNumber="1" Mandatory="Yes" KeySequence="1"/>
        <ItemRef ItemOID="IT.ADSL.USUBJID" OrderNumber="2" Mandatory="Yes" MethodOID="MT.ADSL.USUBJID" KeySequence="2"/>
        <ItemRef ItemOID="IT.ADSL.SUBJID" OrderNumber="3" Mandatory="Yes" MethodOID="MT.ADSL.SUBJID"/>
        <ItemRef ItemOID="IT.ADSL.ARM" OrderNumber="4" Mandatory="Yes" MethodOID="MT.ADSL.ARM"/>
        <ItemRef ItemOID="IT.ADSL.TRT01P" OrderNumber="5" Mandatory="Yes" MethodOID="MT.ADSL.TRT01P"/>
        <ItemRef ItemOID="IT.ADSL.TRT01A" OrderNumber="6" Mandatory="Yes" MethodOID="MT.ADSL.TRT01A"/>
        <ItemRef ItemOID="IT.ADSL.TR01SDT" OrderNumber="7" Mandatory="No" MethodOID="MT.ADSL.TR01SDT"/>
        <ItemRef ItemOID="IT.ADSL.TR01EDT" OrderNumber="8" Mandatory="No" MethodOID="MT.ADSL.TR01EDT"/>
        <ItemRef ItemOID="IT.ADSL.TRT02P" OrderNumber="9" Mandatory="No" MethodOID="MT.ADSL.TRT02P"/>
        <ItemRef ItemOID="IT.ADSL.TRT02A" OrderNumber="10" Mandatory="No" MethodOID="MT.ADSL.TRT02A"/>
        <ItemRef ItemOID="IT.ADSL.TR02SDT" OrderNumber="11" Mandatory="No" MethodOID="MT.ADSL.TR02SDT"/>
        <ItemRef ItemOID="IT.ADSL.TR02EDT" OrderNumber="12" Mandatory="No" MethodOID="MT.ADSL.TR02EDT"/>
        <ItemRef ItemOID="IT.ADSL.TR02TIME" OrderNumber="13" Mandatory="No" MethodOID="MT.ADSL.TR02TIME"/>
        <ItemRef ItemOID="IT.ADSL.ITTFL" OrderNumber="14" Mandatory="No" MethodOID="MT.ADSL.ITTFL"/>
        <ItemRef ItemOID="IT.ADSL.SAFFL" OrderNumber="15" Mandatory="No" MethodOID="MT.ADSL.SAFFL"/>
        <ItemRef ItemOID="IT.ADSL.RANDDT" OrderNumber="16" Mandatory="No" MethodOID="MT.ADSL.RANDDT"/>
        <ItemRef ItemOID="IT.ADSL.TRTSDT" OrderNumber="17" Mandatory="No" MethodOID="MT.ADSL.TRTSDT"/>
        <ItemRef ItemOID="IT.ADSL.TRTEDT" OrderNumber="18" Mandatory="No" MethodOID="MT.ADSL.TRTEDT"/>
        <ItemRef ItemOID="IT.ADSL.ENRLTIME" OrderNumber="19" Mandatory="No" MethodOID="MT.ADSL.ENRLTIME"/>
        <ItemRef ItemOID="IT.ADSL.TRTETIME" OrderNumber="20" Mandatory="No" MethodOID="MT.ADSL.TRTETIME"/>
        <ItemRef ItemOID="IT.ADSL.TIMEU" OrderNumber="21" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADSL.EOSSTT" OrderNumber="22" Mandatory="No" MethodOID="MT.ADSL.EOSSTT"/>
        <ItemRef ItemOID="IT.ADSL.EOSDT" OrderNumber="23" Mandatory="No" MethodOID="MT.ADSL.EOSDT"/>
        <ItemRef ItemOID="IT.ADSL.DCSREAS" OrderNumber="24" Mandatory="No" MethodOID="MT.ADSL.DCSREAS" def:HasNoData="Yes"/>
        <ItemRef ItemOID="IT.ADSL.DCUTDT" OrderNumber="25" Mandatory="No" MethodOID="MT.ADSL.DCUTDT"/>
        <ItemRef ItemOID="IT.ADSL.DTHFL" OrderNumber="26" Mandatory="No" MethodOID="MT.ADSL.DTHFL"/>
        <ItemRef ItemOID="IT.ADSL.DTHDT" OrderNumber="27" Mandatory="No" MethodOID="MT.ADSL.DTHDT"/>
        <ItemRef ItemOID="IT.ADSL.AGE" OrderNumber="28" Mandatory="No" MethodOID="MT.ADSL.AGE"/>
        <ItemRef ItemOID="IT.ADSL.AGEU" OrderNumber="29" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADSL.SEX" OrderNumber="30" Mandatory="No" MethodOID="MT.ADSL.SEX"/>
        <ItemRef ItemOID="IT.ADSL.SITEID" OrderNumber="31" Mandatory="No" MethodOID="MT.ADSL.SITEID"/>
        <ItemRef ItemOID="IT.ADSL.POIDS" OrderNumber="32" Mandatory="No" MethodOID="MT.ADSL.POIDS"/>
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
        <ItemRef ItemOID="IT.ADTTE.TRTP" OrderNumber="3" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADTTE.TRTA" OrderNumber="4" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADTTE.PARAM" OrderNumber="5" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADTTE.PARAMCD" OrderNumber="6" Mandatory="Yes" KeySequence="3"/>
        <ItemRef ItemOID="IT.ADTTE.AVAL" OrderNumber="7" Mandatory="Yes" MethodOID="MT.ADTTE.AVAL"/>
        <ItemRef ItemOID="IT.ADTTE.AVALU" OrderNumber="8" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADTTE.STARTDT" OrderNumber="9" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADTTE.ADT" OrderNumber="10" Mandatory="No" MethodOID="MT.ADTTE.ADT"/>
        <ItemRef ItemOID="IT.ADTTE.ADY" OrderNumber="11" Mandatory="No" MethodOID="MT.ADTTE.ADY"/>
        <ItemRef ItemOID="IT.ADTTE.CNSR" OrderNumber="12" Mandatory="Yes" MethodOID="MT.ADTTE.CNSR"/>
        <ItemRef ItemOID="IT.ADTTE.EVNTDESC" OrderNumber="13" Mandatory="Yes" MethodOID="MT.ADTTE.EVNTDESC"/>
        <ItemRef ItemOID="IT.ADTTE.CNSDTDSC" OrderNumber="14" Mandatory="No" MethodOID="MT.ADTTE.CNSDTDSC"/>
        <ItemRef ItemOID="IT.ADTTE.ITTFL" OrderNumber="15" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADTTE.SAFFL" OrderNumber="16" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADTTE.AGE" OrderNumber="17" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADTTE.AGEU" OrderNumber="18" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADTTE.SEX" OrderNumber="19" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADTTE.SITEID" OrderNumber="20" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADTTE.POIDS" OrderNumber="21" Mandatory="No"/>
        <def:Class Name="BASIC DATA STRUCTURE">
          <def:SubClass Name="TIME-TO-EVENT"/>
        </def:Class>
        <def:leaf ID="LF.ADTTE" xlink:href="adtte.xpt">
          <def:title>adtte.xpt</def:title>
        </def:leaf>
      </ItemGroupDef>
      <ItemGroupDef OID="IG.ADEFF" Name="ADEFF" SASDatasetName="ADEFF" Repeating="Yes" IsReferenceData="No" Purpose="Analysis" def:Structure="one record per subject per parameter" def:StandardOID="STD.ADAMIG" def:ArchiveLocationID="LF.ADEFF">
        <Description>
          <TranslatedText xml:lang="en">Readouts Analysis Dataset</TranslatedText>
        </Description>
        <ItemRef ItemOID="IT.ADEFF.STUDYID" OrderNumber="1" Mandatory="Yes" KeySequence="1"/>
        <ItemRef ItemOID="IT.ADEFF.USUBJID" OrderNumber="2" Mandatory="Yes" KeySequence="2"/>
        <ItemRef ItemOID="IT.ADEFF.TRTP" OrderNumber="3" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADEFF.TRTA" OrderNumber="4" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADEFF.PARAM" OrderNumber="5" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADEFF.PARAMCD" OrderNumber="6" Mandatory="Yes" KeySequence="3"/>
        <ItemRef ItemOID="IT.ADEFF.AVAL" OrderNumber="7" Mandatory="No" MethodOID="MT.ADEFF.AVAL"/>
        <ItemRef ItemOID="IT.ADEFF.AVALC" OrderNumber="8" Mandatory="No" MethodOID="MT.ADEFF.AVALC" def:HasNoData="Yes"/>
        <ItemRef ItemOID="IT.ADEFF.ADT" OrderNumber="9" Mandatory="No" MethodOID="MT.ADEFF.ADT"/>
        <ItemRef ItemOID="IT.ADEFF.ADY" OrderNumber="10" Mandatory="No" MethodOID="MT.ADEFF.ADY"/>
        <ItemRef ItemOID="IT.ADEFF.ARELTM" OrderNumber="11" Mandatory="No" MethodOID="MT.ADEFF.ARELTM"/>
        <ItemRef ItemOID="IT.ADEFF.ARELTMU" OrderNumber="12" Mandatory="Yes"/>
        <ItemRef ItemOID="IT.ADEFF.ITTFL" OrderNumber="13" Mandatory="No"/>
        <ItemRef ItemOID="IT.ADEFF.SAFFL" OrderNumber="14" Mandatory="No"/>
        <def:Class Name="BASIC DATA STRUCTURE"/>
        <def:leaf ID="LF.ADEFF" xlink:href="adeff.xpt">
          <def:title>adeff.xpt</def:title>
        </def:leaf>
      </ItemGroupDef>
      <ItemDef OID="IT.ADSL.STUDYID" Name="STUDYID" SASFieldName="STUDYID" DataType="text" Length="7" def:CommentOID="COM.ADSL.STUDYID">
        <Description>
          <TranslatedText xml:lang="en">Study Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Assigned" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.USUBJID" Name="USUBJID" SASFieldName="USUBJID" DataType="text" Length="12">
        <Description>
          <TranslatedText xml:lang="en">Unique Subject Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.SUBJID" Name="SUBJID" SASFieldName="SUBJID" DataType="text" Length="4">
        <Description>
          <TranslatedText xml:lang="en">Subject Identifier for the Study</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.ARM" Name="ARM" SASFieldName="ARM" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Description of Planned Arm</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.ARM"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TRT01P" Name="TRT01P" SASFieldName="TRT01P" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Planned Treatment for Period 01</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.TRT01P"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TRT01A" Name="TRT01A" SASFieldName="TRT01A" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Actual Treatment for Period 01</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.TRT01A"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TR01SDT" Name="TR01SDT" SASFieldName="TR01SDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Date of First Exposure in Period 01</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TR01EDT" Name="TR01EDT" SASFieldName="TR01EDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Date of Last Exposure in Period 01</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TRT02P" Name="TRT02P" SASFieldName="TRT02P" DataType="text" Length="5">
        <Description>
          <TranslatedText xml:lang="en">Planned Treatment for Period 02</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.TRT02P"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TRT02A" Name="TRT02A" SASFieldName="TRT02A" DataType="text" Length="5">
        <Description>
          <TranslatedText xml:lang="en">Actual Treatment for Period 02</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.TRT02A"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TR02SDT" Name="TR02SDT" SASFieldName="TR02SDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Date of First Exposure in Period 02</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TR02EDT" Name="TR02EDT" SASFieldName="TR02EDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Date of Last Exposure in Period 02</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TR02TIME" Name="TR02TIME" SASFieldName="TR02TIME" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Time to Start of Period 02</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.ITTFL" Name="ITTFL" SASFieldName="ITTFL" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Intent-To-Treat Population Flag</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.NY"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.SAFFL" Name="SAFFL" SASFieldName="SAFFL" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Safety Population Flag</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.NY"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.RANDDT" Name="RANDDT" SASFieldName="RANDDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Date of Randomization</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TRTSDT" Name="TRTSDT" SASFieldName="TRTSDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Date of First Exposure to Treatment</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TRTEDT" Name="TRTEDT" SASFieldName="TRTEDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Date of Last Exposure to Treatment</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.ENRLTIME" Name="ENRLTIME" SASFieldName="ENRLTIME" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Time of Enrolment</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TRTETIME" Name="TRTETIME" SASFieldName="TRTETIME" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Time to End of Last Period</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TIMEU" Name="TIMEU" SASFieldName="TIMEU" DataType="text" Length="6" def:CommentOID="COM.ADSL.TIMEU">
        <Description>
          <TranslatedText xml:lang="en">Unit of Time</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.UNIT"/>
        <def:Origin Type="Assigned" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.EOSSTT" Name="EOSSTT" SASFieldName="EOSSTT" DataType="text" Length="9">
        <Description>
          <TranslatedText xml:lang="en">End of Study Status</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.SBJTSTAT"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.EOSDT" Name="EOSDT" SASFieldName="EOSDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">End of Study Date</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.DCSREAS" Name="DCSREAS" SASFieldName="DCSREAS" DataType="text" Length="1" def:CommentOID="COM.ADSL.DCSREAS">
        <Description>
          <TranslatedText xml:lang="en">Reason for Discontinuation from Study</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.DCUTDT" Name="DCUTDT" SASFieldName="DCUTDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Data Cut-off Date</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.DTHFL" Name="DTHFL" SASFieldName="DTHFL" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Subject Death Flag</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.NY"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.DTHDT" Name="DTHDT" SASFieldName="DTHDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Date of Death</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.AGE" Name="AGE" SASFieldName="AGE" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Age</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.AGEU" Name="AGEU" SASFieldName="AGEU" DataType="text" Length="5" def:CommentOID="COM.ADSL.AGEU">
        <Description>
          <TranslatedText xml:lang="en">Age Units</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.AGEU"/>
        <def:Origin Type="Assigned" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.SEX" Name="SEX" SASFieldName="SEX" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Sex</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.SEX"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.SITEID" Name="SITEID" SASFieldName="SITEID" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Study Site Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.POIDS" Name="POIDS" SASFieldName="POIDS" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Weight</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.STUDYID" Name="STUDYID" SASFieldName="STUDYID" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Study Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.STUDYID</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.USUBJID" Name="USUBJID" SASFieldName="USUBJID" DataType="text" Length="12">
        <Description>
          <TranslatedText xml:lang="en">Unique Subject Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.USUBJID</TranslatedText>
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
            <TranslatedText xml:lang="en">ADSL.TRT01P</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.TRTA" Name="TRTA" SASFieldName="TRTA" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Actual Treatment</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.TRTA"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.TRT01A</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.PARAM" Name="PARAM" SASFieldName="PARAM" DataType="text" Length="34" def:CommentOID="COM.ADTTE.PARAM">
        <Description>
          <TranslatedText xml:lang="en">Parameter</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.PARAM"/>
        <def:Origin Type="Assigned" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.PARAMCD" Name="PARAMCD" SASFieldName="PARAMCD" DataType="text" Length="3" def:CommentOID="COM.ADTTE.PARAMCD">
        <Description>
          <TranslatedText xml:lang="en">Parameter Code</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.PARAMCD"/>
        <def:Origin Type="Assigned" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.AVAL" Name="AVAL" SASFieldName="AVAL" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Analysis Value</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
        <def:ValueListRef ValueListOID="VL.ADTTE.AVAL"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.AVAL.PFS" Name="AVAL" SASFieldName="AVAL" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Progression-Free Survival (months)</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.AVAL.OS" Name="AVAL" SASFieldName="AVAL" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Overall Survival (months)</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.AVALU" Name="AVALU" SASFieldName="AVALU" DataType="text" Length="6" def:CommentOID="COM.ADTTE.AVALU">
        <Description>
          <TranslatedText xml:lang="en">Analysis Value Unit</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.UNIT"/>
        <def:Origin Type="Assigned" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.STARTDT" Name="STARTDT" SASFieldName="STARTDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Time-to-Event Origin Date for Subject</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.TRTSDT</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.ADT" Name="ADT" SASFieldName="ADT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Analysis Date</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.ADY" Name="ADY" SASFieldName="ADY" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Analysis Relative Day</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.CNSR" Name="CNSR" SASFieldName="CNSR" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Censor</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.CNSR"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
        <def:ValueListRef ValueListOID="VL.ADTTE.CNSR"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.CNSR.PFS" Name="CNSR" SASFieldName="CNSR" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Progression-Free Survival (months)</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.CNSR"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.CNSR.OS" Name="CNSR" SASFieldName="CNSR" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Overall Survival (months)</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.CNSR"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.EVNTDESC" Name="EVNTDESC" SASFieldName="EVNTDESC" DataType="text" Length="12">
        <Description>
          <TranslatedText xml:lang="en">Event or Censoring Description</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.EVNTDESC"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
        <def:ValueListRef ValueListOID="VL.ADTTE.EVNTDESC"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.EVNTDESC.PFS" Name="EVNTDESC" SASFieldName="EVNTDESC" DataType="text" Length="12">
        <Description>
          <TranslatedText xml:lang="en">Progression-Free Survival (months)</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.EVNTDESC.PFS"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.EVNTDESC.OS" Name="EVNTDESC" SASFieldName="EVNTDESC" DataType="text" Length="12">
        <Description>
          <TranslatedText xml:lang="en">Overall Survival (months)</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.EVNTDESC.OS"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.CNSDTDSC" Name="CNSDTDSC" SASFieldName="CNSDTDSC" DataType="text" Length="20">
        <Description>
          <TranslatedText xml:lang="en">Censor Date Description</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.CNSDTDSC"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.ITTFL" Name="ITTFL" SASFieldName="ITTFL" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Intent-To-Treat Population Flag</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.NY"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.ITTFL</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.SAFFL" Name="SAFFL" SASFieldName="SAFFL" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Safety Population Flag</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.NY"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.SAFFL</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.AGE" Name="AGE" SASFieldName="AGE" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Age</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.AGE</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.AGEU" Name="AGEU" SASFieldName="AGEU" DataType="text" Length="5">
        <Description>
          <TranslatedText xml:lang="en">Age Units</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.AGEU"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.AGEU</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.SEX" Name="SEX" SASFieldName="SEX" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Sex</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.SEX"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.SEX</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.SITEID" Name="SITEID" SASFieldName="SITEID" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Study Site Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.SITEID</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.POIDS" Name="POIDS" SASFieldName="POIDS" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Weight</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.POIDS</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.STUDYID" Name="STUDYID" SASFieldName="STUDYID" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Study Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.STUDYID</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.USUBJID" Name="USUBJID" SASFieldName="USUBJID" DataType="text" Length="12">
        <Description>
          <TranslatedText xml:lang="en">Unique Subject Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.USUBJID</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.TRTP" Name="TRTP" SASFieldName="TRTP" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Planned Treatment</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADEFF.TRTP"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.TRT01P</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.TRTA" Name="TRTA" SASFieldName="TRTA" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Actual Treatment</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADEFF.TRTA"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.TRT01A</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.PARAM" Name="PARAM" SASFieldName="PARAM" DataType="text" Length="8" def:CommentOID="COM.ADEFF.PARAM">
        <Description>
          <TranslatedText xml:lang="en">Parameter</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADEFF.PARAM"/>
        <def:Origin Type="Assigned" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.PARAMCD" Name="PARAMCD" SASFieldName="PARAMCD" DataType="text" Length="8" def:CommentOID="COM.ADEFF.PARAMCD">
        <Description>
          <TranslatedText xml:lang="en">Parameter Code</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADEFF.PARAMCD"/>
        <def:Origin Type="Assigned" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.AVAL" Name="AVAL" SASFieldName="AVAL" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Analysis Value</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
        <def:ValueListRef ValueListOID="VL.ADEFF.AVAL"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.AVAL.RESPONSE" Name="AVAL" SASFieldName="AVAL" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Response</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.AVALC" Name="AVALC" SASFieldName="AVALC" DataType="text" Length="1" def:CommentOID="COM.ADEFF.AVALC">
        <Description>
          <TranslatedText xml:lang="en">Analysis Value (C)</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.ADT" Name="ADT" SASFieldName="ADT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Analysis Date</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.ADY" Name="ADY" SASFieldName="ADY" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Analysis Relative Day</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.ARELTM" Name="ARELTM" SASFieldName="ARELTM" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Analysis Relative Time</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.ARELTMU" Name="ARELTMU" SASFieldName="ARELTMU" DataType="text" Length="6" def:CommentOID="COM.ADEFF.ARELTMU">
        <Description>
          <TranslatedText xml:lang="en">Analysis Relative Time Unit</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.UNIT"/>
        <def:Origin Type="Assigned" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.ITTFL" Name="ITTFL" SASFieldName="ITTFL" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Intent-To-Treat Population Flag</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.NY"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.ITTFL</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.SAFFL" Name="SAFFL" SASFieldName="SAFFL" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Safety Population Flag</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.NY"/>
        <def:Origin Type="Predecessor">
          <Description>
            <TranslatedText xml:lang="en">ADSL.SAFFL</TranslatedText>
          </Description>
        </def:Origin>
      </ItemDef>
      <CodeList OID="CL.ADSL.ARM" Name="ADSL ARM" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="10 ug"/>
        <EnumeratedItem CodedValue="control"/>
      </CodeList>
      <CodeList OID="CL.ADSL.TRT01P" Name="ADSL TRT01P" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="10 ug"/>
        <EnumeratedItem CodedValue="control"/>
      </CodeList>
      <CodeList OID="CL.ADSL.TRT01A" Name="ADSL TRT01A" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="10 ug"/>
        <EnumeratedItem CodedValue="control"/>
      </CodeList>
      <CodeList OID="CL.ADSL.TRT02P" Name="ADSL TRT02P" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="10 ug"/>
      </CodeList>
      <CodeList OID="CL.ADSL.TRT02A" Name="ADSL TRT02A" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="10 ug"/>
      </CodeList>
      <CodeList OID="CL.NY" Name="No Yes Response" DataType="text" def:StandardOID="STD.CT.SDTM">
        <EnumeratedItem CodedValue="N">
          <Alias Context="nci:ExtCodeID" Name="C49487"/>
        </EnumeratedItem>
        <EnumeratedItem CodedValue="Y">
          <Alias Context="nci:ExtCodeID" Name="C49488"/>
        </EnumeratedItem>
        <Alias Context="nci:ExtCodeID" Name="C66742"/>
      </CodeList>
      <CodeList OID="CL.UNIT" Name="Unit" DataType="text" def:StandardOID="STD.CT.SDTM">
        <EnumeratedItem CodedValue="DAYS">
          <Alias Context="nci:ExtCodeID" Name="C25301"/>
        </EnumeratedItem>
        <EnumeratedItem CodedValue="WEEKS">
          <Alias Context="nci:ExtCodeID" Name="C29844"/>
        </EnumeratedItem>
        <EnumeratedItem CodedValue="MONTHS">
          <Alias Context="nci:ExtCodeID" Name="C29846"/>
        </EnumeratedItem>
        <EnumeratedItem CodedValue="YEARS">
          <Alias Context="nci:ExtCodeID" Name="C29848"/>
        </EnumeratedItem>
        <Alias Context="nci:ExtCodeID" Name="C71620"/>
      </CodeList>
      <CodeList OID="CL.SBJTSTAT" Name="Subject Trial Status" DataType="text" def:StandardOID="STD.CT.ADaM">
        <EnumeratedItem CodedValue="COMPLETED">
          <Alias Context="nci:ExtCodeID" Name="C25250"/>
        </EnumeratedItem>
        <EnumeratedItem CodedValue="DISCONTINUED">
          <Alias Context="nci:ExtCodeID" Name="C25484"/>
        </EnumeratedItem>
        <EnumeratedItem CodedValue="ONGOING">
          <Alias Context="nci:ExtCodeID" Name="C53279"/>
        </EnumeratedItem>
        <Alias Context="nci:ExtCodeID" Name="C124296"/>
      </CodeList>
      <CodeList OID="CL.AGEU" Name="Age Unit" DataType="text" def:StandardOID="STD.CT.SDTM">
        <EnumeratedItem CodedValue="DAYS">
          <Alias Context="nci:ExtCodeID" Name="C25301"/>
        </EnumeratedItem>
        <EnumeratedItem CodedValue="WEEKS">
          <Alias Context="nci:ExtCodeID" Name="C29844"/>
        </EnumeratedItem>
        <EnumeratedItem CodedValue="MONTHS">
          <Alias Context="nci:ExtCodeID" Name="C29846"/>
        </EnumeratedItem>
        <EnumeratedItem CodedValue="YEARS">
          <Alias Context="nci:ExtCodeID" Name="C29848"/>
        </EnumeratedItem>
        <Alias Context="nci:ExtCodeID" Name="C66781"/>
      </CodeList>
      <CodeList OID="CL.SEX" Name="Sex" DataType="text" def:StandardOID="STD.CT.SDTM">
        <EnumeratedItem CodedValue="F">
          <Alias Context="nci:ExtCodeID" Name="C16576"/>
        </EnumeratedItem>
        <EnumeratedItem CodedValue="M">
          <Alias Context="nci:ExtCodeID" Name="C20197"/>
        </EnumeratedItem>
        <EnumeratedItem CodedValue="U">
          <Alias Context="nci:ExtCodeID" Name="C17998"/>
        </EnumeratedItem>
        <Alias Context="nci:ExtCodeID" Name="C66731"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.TRTP" Name="ADTTE TRTP" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="10 ug"/>
        <EnumeratedItem CodedValue="control"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.TRTA" Name="ADTTE TRTA" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="10 ug"/>
        <EnumeratedItem CodedValue="control"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.PARAM" Name="ADTTE PARAM" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="Overall Survival (months)"/>
        <EnumeratedItem CodedValue="Progression-Free Survival (months)"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.PARAMCD" Name="ADTTE PARAMCD" DataType="text" def:IsNonStandard="Yes">
        <CodeListItem CodedValue="PFS">
          <Decode>
            <TranslatedText xml:lang="en">Progression-Free Survival (months)</TranslatedText>
          </Decode>
        </CodeListItem>
        <CodeListItem CodedValue="OS">
          <Decode>
            <TranslatedText xml:lang="en">Overall Survival (months)</TranslatedText>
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
      <CodeList OID="CL.ADTTE.EVNTDESC" Name="ADTTE EVNTDESC" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="DATA CUT-OFF"/>
        <EnumeratedItem CodedValue="DEATH"/>
        <EnumeratedItem CodedValue="PROGRESSION"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.EVNTDESC.PFS" Name="ADTTE EVNTDESC PFS" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="DATA CUT-OFF"/>
        <EnumeratedItem CodedValue="DEATH"/>
        <EnumeratedItem CodedValue="PROGRESSION"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.EVNTDESC.OS" Name="ADTTE EVNTDESC OS" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="DATA CUT-OFF"/>
        <EnumeratedItem CodedValue="DEATH"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.CNSDTDSC" Name="ADTTE CNSDTDSC" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="Date of data cut-off"/>
      </CodeList>
      <CodeList OID="CL.ADEFF.TRTP" Name="ADEFF TRTP" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="10 ug"/>
        <EnumeratedItem CodedValue="control"/>
      </CodeList>
      <CodeList OID="CL.ADEFF.TRTA" Name="ADEFF TRTA" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="10 ug"/>
        <EnumeratedItem CodedValue="control"/>
      </CodeList>
      <CodeList OID="CL.ADEFF.PARAM" Name="ADEFF PARAM" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="Response"/>
      </CodeList>
      <CodeList OID="CL.ADEFF.PARAMCD" Name="ADEFF PARAMCD" DataType="text" def:IsNonStandard="Yes">
        <CodeListItem CodedValue="RESPONSE">
          <Decode>
            <TranslatedText xml:lang="en">Response</TranslatedText>
          </Decode>
        </CodeListItem>
      </CodeList>
      <MethodDef OID="MT.ADSL.USUBJID" Name="Derivation of ADSL.USUBJID" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">STUDYID, a dash, SUBJID.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.SUBJID" Name="Derivation of ADSL.SUBJID" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The patient's id, as text. Only simulated numbers are padded with zeros.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.ARM" Name="Derivation of ADSL.ARM" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The first treatment assigned.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TRT01P" Name="Derivation of ADSL.TRT01P" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">As assigned.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TRT01A" Name="Derivation of ADSL.TRT01A" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Taken to be the planned treatment.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TR01SDT" Name="Derivation of ADSL.TR01SDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">TRTSDT. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TR01EDT" Name="Derivation of ADSL.TR01EDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of the next switch, or else TRTEDT. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TRT02P" Name="Derivation of ADSL.TRT02P" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">As assigned.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TRT02A" Name="Derivation of ADSL.TRT02A" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">As received.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TR02SDT" Name="Derivation of ADSL.TR02SDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date on which this treatment took over from the one before. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TR02EDT" Name="Derivation of ADSL.TR02EDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of the next switch, or else TRTEDT. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TR02TIME" Name="Derivation of ADSL.TR02TIME" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The unrounded time from enrolment, in TIMEU.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.ITTFL" Name="Derivation of ADSL.ITTFL" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Y if randomised.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.SAFFL" Name="Derivation of ADSL.SAFFL" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Y if treated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.RANDDT" Name="Derivation of ADSL.RANDDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of enrolment. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TRTSDT" Name="Derivation of ADSL.TRTSDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of enrolment, on which treatment is taken to start. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TRTEDT" Name="Derivation of ADSL.TRTEDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The end of follow-up, death or the cut-off, up to which treatment is taken to go on. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.ENRLTIME" Name="Derivation of ADSL.ENRLTIME" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">From the study's start, in TIMEU.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TRTETIME" Name="Derivation of ADSL.TRTETIME" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The end of follow-up, death or the cut-off, up to which treatment is taken to go on. From enrolment.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.EOSSTT" Name="Derivation of ADSL.EOSSTT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">COMPLETED once nothing is left to observe, DISCONTINUED if follow-up ended before that, and otherwise ONGOING.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.EOSDT" Name="Derivation of ADSL.EOSDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Missing while follow-up goes on. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.DCSREAS" Name="Derivation of ADSL.DCSREAS" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Why follow-up ended, if DISCONTINUED.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.DCUTDT" Name="Derivation of ADSL.DCUTDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of the lock. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.DTHFL" Name="Derivation of ADSL.DTHFL" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Y if a death was observed.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.DTHDT" Name="Derivation of ADSL.DTHDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of an observed death. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.AGE" Name="Derivation of ADSL.AGE" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The baseline 'age'. Simulated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.SEX" Name="Derivation of ADSL.SEX" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The baseline 'sex'. Simulated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.SITEID" Name="Derivation of ADSL.SITEID" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The baseline 'siteid'. Simulated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.POIDS" Name="Derivation of ADSL.POIDS" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The baseline 'poids µ'. Simulated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.AVAL" Name="Derivation of ADTTE.AVAL" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Unrounded time to event or censoring.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.AVAL.PFS" Name="Derivation of ADTTE.AVAL.PFS" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Unrounded time to event or censoring. From the endpoint 'pfs', simulated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.AVAL.OS" Name="Derivation of ADTTE.AVAL.OS" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Unrounded time to event or censoring. From the endpoint 'os', simulated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.ADT" Name="Derivation of ADTTE.ADT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of the event or censoring. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.ADY" Name="Derivation of ADTTE.ADY" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The day of ADT; enrolment is day 1.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.CNSR" Name="Derivation of ADTTE.CNSR" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">0 for an event; 1 or more if censored.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.CNSR.PFS" Name="Derivation of ADTTE.CNSR.PFS" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">0 for an event; 1 or more if censored. From the endpoint 'pfs', simulated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.CNSR.OS" Name="Derivation of ADTTE.CNSR.OS" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">0 for an event; 1 or more if censored. From the endpoint 'os', simulated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.EVNTDESC" Name="Derivation of ADTTE.EVNTDESC" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">What the event was, or why the time is censored.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.EVNTDESC.PFS" Name="Derivation of ADTTE.EVNTDESC.PFS" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">What the event was, or why the time is censored. From the endpoint 'pfs', simulated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.EVNTDESC.OS" Name="Derivation of ADTTE.EVNTDESC.OS" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">What the event was, or why the time is censored. From the endpoint 'os', simulated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.CNSDTDSC" Name="Derivation of ADTTE.CNSDTDSC" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">What ADT is, if censored.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.AVAL" Name="Derivation of ADEFF.AVAL" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">A number; 1 or 0 for a flag.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.AVAL.RESPONSE" Name="Derivation of ADEFF.AVAL.RESPONSE" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">A number; 1 or 0 for a flag. From the endpoint 'response', simulated.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.AVALC" Name="Derivation of ADEFF.AVALC" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">A label; Y or N for a flag.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.ADT" Name="Derivation of ADEFF.ADT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of the observation. Nominal: a simulated time as a date.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.ADY" Name="Derivation of ADEFF.ADY" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The day of ADT; enrolment is day 1.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.ARELTM" Name="Derivation of ADEFF.ARELTM" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Unrounded time from enrolment.</TranslatedText>
        </Description>
      </MethodDef>
      <def:CommentDef OID="COM.ADSL.STUDYID">
        <Description>
          <TranslatedText xml:lang="en">The study's name.</TranslatedText>
        </Description>
      </def:CommentDef>
      <def:CommentDef OID="COM.ADSL.TIMEU">
        <Description>
          <TranslatedText xml:lang="en">DAYS, WEEKS, MONTHS or YEARS.</TranslatedText>
        </Description>
      </def:CommentDef>
      <def:CommentDef OID="COM.ADSL.DCSREAS">
        <Description>
          <TranslatedText xml:lang="en">No subject had a value at this cut of the data.</TranslatedText>
        </Description>
      </def:CommentDef>
      <def:CommentDef OID="COM.ADSL.AGEU">
        <Description>
          <TranslatedText xml:lang="en">Taken to be YEARS, as the study has no column AGEU.</TranslatedText>
        </Description>
      </def:CommentDef>
      <def:CommentDef OID="COM.ADTTE.PARAM">
        <Description>
          <TranslatedText xml:lang="en">The endpoint in words.</TranslatedText>
        </Description>
      </def:CommentDef>
      <def:CommentDef OID="COM.ADTTE.PARAMCD">
        <Description>
          <TranslatedText xml:lang="en">A unique code for PARAM.</TranslatedText>
        </Description>
      </def:CommentDef>
      <def:CommentDef OID="COM.ADTTE.AVALU">
        <Description>
          <TranslatedText xml:lang="en">The unit of AVAL.</TranslatedText>
        </Description>
      </def:CommentDef>
      <def:CommentDef OID="COM.ADEFF.PARAM">
        <Description>
          <TranslatedText xml:lang="en">The endpoint in words.</TranslatedText>
        </Description>
      </def:CommentDef>
      <def:CommentDef OID="COM.ADEFF.PARAMCD">
        <Description>
          <TranslatedText xml:lang="en">A unique code for PARAM.</TranslatedText>
        </Description>
      </def:CommentDef>
      <def:CommentDef OID="COM.ADEFF.AVALC">
        <Description>
          <TranslatedText xml:lang="en">No subject had a value at this cut of the data.</TranslatedText>
        </Description>
      </def:CommentDef>
      <def:CommentDef OID="COM.ADEFF.ARELTMU">
        <Description>
          <TranslatedText xml:lang="en">The unit of ARELTM.</TranslatedText>
        </Description>
      </def:CommentDef>
    </MetaDataVersion>
  </Study>
</ODM>
