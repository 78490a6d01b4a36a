<?xml version='1.0' encoding='UTF-8'?>
<ODM xmlns="http://www.cdisc.org/ns/odm/v1.3" xmlns:def="http://www.cdisc.org/ns/def/v2.1" xmlns:xlink="http://www.w3.org/1999/xlink" ODMVersion="1.3.2" FileType="Snapshot" FileOID="DEFINE.FORMAT-1" CreationDateTime="2026-12-20T02:56:55Z" SourceSystem="trialkit" SourceSystemVersion="0.1.0" def:Context="Other">
  <Study OID="STUDY.FORMAT-1">
    <GlobalVariables>
      <StudyName>FORMAT-1</StudyName>
      <StudyDescription>FORMAT-1: simulated trial, SIMULATED DATA</StudyDescription>
      <ProtocolName>FORMAT-1</ProtocolName>
    </GlobalVariables>
    <MetaDataVersion OID="MDV.FORMAT-1" Name="FORMAT-1 analysis datasets" def:DefineVersion="2.1.0">
      <def:Standards>
        <def:Standard OID="STD.ADAMIG" Name="ADaMIG" Type="IG" Version="1.3" Status="Final"/>
      </def:Standards>
      <ItemGroupDef OID="IG.ADSL" Name="ADSL" SASDatasetName="ADSL" Repeating="No" IsReferenceData="No" Purpose="Analysis" def:Structure="one record per subject" def:StandardOID="STD.ADAMIG" def:ArchiveLocationID="LF.ADSL">
        <Description>
          <TranslatedText xml:lang="en">Subject-Level Analysis Dataset</TranslatedText>
        </Description>
        <ItemRef ItemOID="IT.ADSL.STUDYID" OrderNumber="1" Mandatory="Yes" MethodOID="MT.ADSL.STUDYID" KeySequence="1"/>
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
        <ItemRef ItemOID="IT.ADSL.TRT03P" OrderNumber="14" Mandatory="No" MethodOID="MT.ADSL.TRT03P"/>
        <ItemRef ItemOID="IT.ADSL.TRT03A" OrderNumber="15" Mandatory="No" MethodOID="MT.ADSL.TRT03A"/>
        <ItemRef ItemOID="IT.ADSL.TR03SDT" OrderNumber="16" Mandatory="No" MethodOID="MT.ADSL.TR03SDT"/>
        <ItemRef ItemOID="IT.ADSL.TR03TIME" OrderNumber="17" Mandatory="No" MethodOID="MT.ADSL.TR03TIME"/>
        <ItemRef ItemOID="IT.ADSL.ITTFL" OrderNumber="18" Mandatory="No" MethodOID="MT.ADSL.ITTFL"/>
        <ItemRef ItemOID="IT.ADSL.RANDDT" OrderNumber="19" Mandatory="No" MethodOID="MT.ADSL.RANDDT"/>
        <ItemRef ItemOID="IT.ADSL.TRTSDT" OrderNumber="20" Mandatory="No" MethodOID="MT.ADSL.TRTSDT"/>
        <ItemRef ItemOID="IT.ADSL.ENRLTIME" OrderNumber="21" Mandatory="No" MethodOID="MT.ADSL.ENRLTIME"/>
        <ItemRef ItemOID="IT.ADSL.TIMEU" OrderNumber="22" Mandatory="No" MethodOID="MT.ADSL.TIMEU"/>
        <ItemRef ItemOID="IT.ADSL.EOSSTT" OrderNumber="23" Mandatory="No" MethodOID="MT.ADSL.EOSSTT"/>
        <ItemRef ItemOID="IT.ADSL.EOSDT" OrderNumber="24" Mandatory="No" MethodOID="MT.ADSL.EOSDT"/>
        <ItemRef ItemOID="IT.ADSL.DCSREAS" OrderNumber="25" Mandatory="No" MethodOID="MT.ADSL.DCSREAS"/>
        <ItemRef ItemOID="IT.ADSL.DCUTDT" OrderNumber="26" Mandatory="No" MethodOID="MT.ADSL.DCUTDT"/>
        <ItemRef ItemOID="IT.ADSL.AGE_AT_E" OrderNumber="27" Mandatory="No" MethodOID="MT.ADSL.AGE_AT_E"/>
        <def:Class Name="SUBJECT LEVEL ANALYSIS DATASET"/>
        <def:leaf ID="LF.ADSL" xlink:href="adsl.xpt">
          <def:title>adsl.xpt</def:title>
        </def:leaf>
      </ItemGroupDef>
      <ItemGroupDef OID="IG.ADTTE" Name="ADTTE" SASDatasetName="ADTTE" Repeating="Yes" IsReferenceData="No" Purpose="Analysis" def:Structure="one record per subject per parameter" def:StandardOID="STD.ADAMIG" def:ArchiveLocationID="LF.ADTTE">
        <Description>
          <TranslatedText xml:lang="en">Time-to-Event Analysis Dataset</TranslatedText>
        </Description>
        <ItemRef ItemOID="IT.ADTTE.STUDYID" OrderNumber="1" Mandatory="Yes" MethodOID="MT.ADTTE.STUDYID" KeySequence="1"/>
        <ItemRef ItemOID="IT.ADTTE.USUBJID" OrderNumber="2" Mandatory="Yes" MethodOID="MT.ADTTE.USUBJID" KeySequence="2"/>
        <ItemRef ItemOID="IT.ADTTE.TRTP" OrderNumber="3" Mandatory="Yes" MethodOID="MT.ADTTE.TRTP"/>
        <ItemRef ItemOID="IT.ADTTE.PARAM" OrderNumber="4" Mandatory="Yes" MethodOID="MT.ADTTE.PARAM"/>
        <ItemRef ItemOID="IT.ADTTE.PARAMCD" OrderNumber="5" Mandatory="Yes" MethodOID="MT.ADTTE.PARAMCD" KeySequence="3"/>
        <ItemRef ItemOID="IT.ADTTE.AVAL" OrderNumber="6" Mandatory="Yes" MethodOID="MT.ADTTE.AVAL"/>
        <ItemRef ItemOID="IT.ADTTE.AVALU" OrderNumber="7" Mandatory="No" MethodOID="MT.ADTTE.AVALU"/>
        <ItemRef ItemOID="IT.ADTTE.STARTDT" OrderNumber="8" Mandatory="No" MethodOID="MT.ADTTE.STARTDT"/>
        <ItemRef ItemOID="IT.ADTTE.ADT" OrderNumber="9" Mandatory="No" MethodOID="MT.ADTTE.ADT"/>
        <ItemRef ItemOID="IT.ADTTE.ADY" OrderNumber="10" Mandatory="No" MethodOID="MT.ADTTE.ADY"/>
        <ItemRef ItemOID="IT.ADTTE.CNSR" OrderNumber="11" Mandatory="Yes" MethodOID="MT.ADTTE.CNSR"/>
        <ItemRef ItemOID="IT.ADTTE.EVNTDESC" OrderNumber="12" Mandatory="Yes" MethodOID="MT.ADTTE.EVNTDESC"/>
        <ItemRef ItemOID="IT.ADTTE.CNSDTDSC" OrderNumber="13" Mandatory="No" MethodOID="MT.ADTTE.CNSDTDSC"/>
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
        <ItemRef ItemOID="IT.ADEFF.STUDYID" OrderNumber="1" Mandatory="Yes" MethodOID="MT.ADEFF.STUDYID" KeySequence="1"/>
        <ItemRef ItemOID="IT.ADEFF.USUBJID" OrderNumber="2" Mandatory="Yes" MethodOID="MT.ADEFF.USUBJID" KeySequence="2"/>
        <ItemRef ItemOID="IT.ADEFF.TRTP" OrderNumber="3" Mandatory="Yes" MethodOID="MT.ADEFF.TRTP"/>
        <ItemRef ItemOID="IT.ADEFF.PARAM" OrderNumber="4" Mandatory="Yes" MethodOID="MT.ADEFF.PARAM"/>
        <ItemRef ItemOID="IT.ADEFF.PARAMCD" OrderNumber="5" Mandatory="Yes" MethodOID="MT.ADEFF.PARAMCD" KeySequence="3"/>
        <ItemRef ItemOID="IT.ADEFF.AVAL" OrderNumber="6" Mandatory="No" MethodOID="MT.ADEFF.AVAL"/>
        <ItemRef ItemOID="IT.ADEFF.AVALC" OrderNumber="7" Mandatory="No" MethodOID="MT.ADEFF.AVALC"/>
        <ItemRef ItemOID="IT.ADEFF.ADT" OrderNumber="8" Mandatory="Yes" MethodOID="MT.ADEFF.ADT"/>
        <ItemRef ItemOID="IT.ADEFF.ADY" OrderNumber="9" Mandatory="Yes" MethodOID="MT.ADEFF.ADY"/>
        <ItemRef ItemOID="IT.ADEFF.ARELTM" OrderNumber="10" Mandatory="Yes" MethodOID="MT.ADEFF.ARELTM"/>
        <ItemRef ItemOID="IT.ADEFF.ARELTMU" OrderNumber="11" Mandatory="Yes" MethodOID="MT.ADEFF.ARELTMU"/>
        <def:Class Name="BASIC DATA STRUCTURE"/>
        <def:leaf ID="LF.ADEFF" xlink:href="adeff.xpt">
          <def:title>adeff.xpt</def:title>
        </def:leaf>
      </ItemGroupDef>
      <ItemDef OID="IT.ADSL.STUDYID" Name="STUDYID" SASFieldName="STUDYID" DataType="text" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Study Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.USUBJID" Name="USUBJID" SASFieldName="USUBJID" DataType="text" Length="13">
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
      <ItemDef OID="IT.ADSL.TRT02P" Name="TRT02P" SASFieldName="TRT02P" DataType="text" Length="6">
        <Description>
          <TranslatedText xml:lang="en">Planned Treatment for Period 02</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.TRT02P"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TRT02A" Name="TRT02A" SASFieldName="TRT02A" DataType="text" Length="6">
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
      <ItemDef OID="IT.ADSL.TRT03P" Name="TRT03P" SASFieldName="TRT03P" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Planned Treatment for Period 03</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.TRT03P"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TRT03A" Name="TRT03A" SASFieldName="TRT03A" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Actual Treatment for Period 03</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.TRT03A"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TR03SDT" Name="TR03SDT" SASFieldName="TR03SDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Date of First Exposure in Period 03</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TR03TIME" Name="TR03TIME" SASFieldName="TR03TIME" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Time to Start of Period 03</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.ITTFL" Name="ITTFL" SASFieldName="ITTFL" DataType="text" Length="1">
        <Description>
          <TranslatedText xml:lang="en">Intent-To-Treat Population Flag</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.ITTFL"/>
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
      <ItemDef OID="IT.ADSL.ENRLTIME" Name="ENRLTIME" SASFieldName="ENRLTIME" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Time of Enrolment</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.TIMEU" Name="TIMEU" SASFieldName="TIMEU" DataType="text" Length="6">
        <Description>
          <TranslatedText xml:lang="en">Unit of Time</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.EOSSTT" Name="EOSSTT" SASFieldName="EOSSTT" DataType="text" Length="12">
        <Description>
          <TranslatedText xml:lang="en">End of Study Status</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.EOSSTT"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.EOSDT" Name="EOSDT" SASFieldName="EOSDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">End of Study Date</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.DCSREAS" Name="DCSREAS" SASFieldName="DCSREAS" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Reason for Discontinuation from Study</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADSL.DCSREAS"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.DCUTDT" Name="DCUTDT" SASFieldName="DCUTDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Data Cut-off Date</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADSL.AGE_AT_E" Name="AGE_AT_E" SASFieldName="AGE_AT_E" DataType="integer" Length="8">
        <Description>
          <TranslatedText xml:lang="en">age at entry</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.STUDYID" Name="STUDYID" SASFieldName="STUDYID" DataType="text" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Study Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.USUBJID" Name="USUBJID" SASFieldName="USUBJID" DataType="text" Length="13">
        <Description>
          <TranslatedText xml:lang="en">Unique Subject Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.TRTP" Name="TRTP" SASFieldName="TRTP" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Planned Treatment</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.TRTP"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.PARAM" Name="PARAM" SASFieldName="PARAM" DataType="text" Length="27">
        <Description>
          <TranslatedText xml:lang="en">Parameter</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.PARAM"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.PARAMCD" Name="PARAMCD" SASFieldName="PARAMCD" DataType="text" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Parameter Code</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.PARAMCD"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.AVAL" Name="AVAL" SASFieldName="AVAL" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Analysis Value</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.AVALU" Name="AVALU" SASFieldName="AVALU" DataType="text" Length="6">
        <Description>
          <TranslatedText xml:lang="en">Analysis Value Unit</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.STARTDT" Name="STARTDT" SASFieldName="STARTDT" DataType="integer" Length="8" def:DisplayFormat="DATE9.">
        <Description>
          <TranslatedText xml:lang="en">Time-to-Event Origin Date for Subject</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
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
        <CodeListRef CodeListOID="CL.ADTTE.CNSR"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.EVNTDESC" Name="EVNTDESC" SASFieldName="EVNTDESC" DataType="text" Length="12">
        <Description>
          <TranslatedText xml:lang="en">Event or Censoring Description</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADTTE.EVNTDESC"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADTTE.CNSDTDSC" Name="CNSDTDSC" SASFieldName="CNSDTDSC" DataType="text" Length="20">
        <Description>
          <TranslatedText xml:lang="en">Censor Date Description</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.STUDYID" Name="STUDYID" SASFieldName="STUDYID" DataType="text" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Study Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.USUBJID" Name="USUBJID" SASFieldName="USUBJID" DataType="text" Length="13">
        <Description>
          <TranslatedText xml:lang="en">Unique Subject Identifier</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.TRTP" Name="TRTP" SASFieldName="TRTP" DataType="text" Length="7">
        <Description>
          <TranslatedText xml:lang="en">Planned Treatment</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADEFF.TRTP"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.PARAM" Name="PARAM" SASFieldName="PARAM" DataType="text" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Parameter</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADEFF.PARAM"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.PARAMCD" Name="PARAMCD" SASFieldName="PARAMCD" DataType="text" Length="8">
        <Description>
          <TranslatedText xml:lang="en">Parameter Code</TranslatedText>
        </Description>
        <CodeListRef CodeListOID="CL.ADEFF.PARAMCD"/>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.AVAL" Name="AVAL" SASFieldName="AVAL" DataType="float" Length="17" SignificantDigits="15">
        <Description>
          <TranslatedText xml:lang="en">Analysis Value</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <ItemDef OID="IT.ADEFF.AVALC" Name="AVALC" SASFieldName="AVALC" DataType="text" Length="5">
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
      <ItemDef OID="IT.ADEFF.ARELTMU" Name="ARELTMU" SASFieldName="ARELTMU" DataType="text" Length="6">
        <Description>
          <TranslatedText xml:lang="en">Analysis Relative Time Unit</TranslatedText>
        </Description>
        <def:Origin Type="Derived" Source="Sponsor"/>
      </ItemDef>
      <CodeList OID="CL.ADSL.ARM" Name="ADSL ARM" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="control"/>
        <EnumeratedItem CodedValue="treated"/>
      </CodeList>
      <CodeList OID="CL.ADSL.TRT01P" Name="ADSL TRT01P" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="control"/>
        <EnumeratedItem CodedValue="treated"/>
      </CodeList>
      <CodeList OID="CL.ADSL.TRT01A" Name="ADSL TRT01A" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="control"/>
        <EnumeratedItem CodedValue="treated"/>
      </CodeList>
      <CodeList OID="CL.ADSL.TRT02P" Name="ADSL TRT02P" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="rescue"/>
      </CodeList>
      <CodeList OID="CL.ADSL.TRT02A" Name="ADSL TRT02A" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="rescue"/>
      </CodeList>
      <CodeList OID="CL.ADSL.TRT03P" Name="ADSL TRT03P" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="treated"/>
      </CodeList>
      <CodeList OID="CL.ADSL.TRT03A" Name="ADSL TRT03A" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="treated"/>
      </CodeList>
      <CodeList OID="CL.ADSL.ITTFL" Name="ADSL ITTFL" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="Y"/>
      </CodeList>
      <CodeList OID="CL.ADSL.EOSSTT" Name="ADSL EOSSTT" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="COMPLETED"/>
        <EnumeratedItem CodedValue="DISCONTINUED"/>
        <EnumeratedItem CodedValue="ONGOING"/>
      </CodeList>
      <CodeList OID="CL.ADSL.DCSREAS" Name="ADSL DCSREAS" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="DROPOUT"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.TRTP" Name="ADTTE TRTP" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="control"/>
        <EnumeratedItem CodedValue="treated"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.PARAM" Name="ADTTE PARAM" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="progression_free_survival"/>
        <EnumeratedItem CodedValue="progression_free_survival_2"/>
      </CodeList>
      <CodeList OID="CL.ADTTE.PARAMCD" Name="ADTTE PARAMCD" DataType="text" def:IsNonStandard="Yes">
        <CodeListItem CodedValue="PROGRESS">
          <Decode>
            <TranslatedText xml:lang="en">progression_free_survival</TranslatedText>
          </Decode>
        </CodeListItem>
        <CodeListItem CodedValue="PROGRES2">
          <Decode>
            <TranslatedText xml:lang="en">progression_free_survival_2</TranslatedText>
          </Decode>
        </CodeListItem>
      </CodeList>
      <CodeList OID="CL.ADTTE.CNSR" Name="ADTTE CNSR" DataType="integer" def:IsNonStandard="Yes">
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
        <EnumeratedItem CodedValue="DROPOUT"/>
        <EnumeratedItem CodedValue="EVENT"/>
      </CodeList>
      <CodeList OID="CL.ADEFF.TRTP" Name="ADEFF TRTP" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="control"/>
        <EnumeratedItem CodedValue="treated"/>
      </CodeList>
      <CodeList OID="CL.ADEFF.PARAM" Name="ADEFF PARAM" DataType="text" def:IsNonStandard="Yes">
        <EnumeratedItem CodedValue="grade"/>
        <EnumeratedItem CodedValue="response"/>
        <EnumeratedItem CodedValue="score"/>
      </CodeList>
      <CodeList OID="CL.ADEFF.PARAMCD" Name="ADEFF PARAMCD" DataType="text" def:IsNonStandard="Yes">
        <CodeListItem CodedValue="RESPONSE">
          <Decode>
            <TranslatedText xml:lang="en">response</TranslatedText>
          </Decode>
        </CodeListItem>
        <CodeListItem CodedValue="SCORE">
          <Decode>
            <TranslatedText xml:lang="en">score</TranslatedText>
          </Decode>
        </CodeListItem>
        <CodeListItem CodedValue="GRADE">
          <Decode>
            <TranslatedText xml:lang="en">grade</TranslatedText>
          </Decode>
        </CodeListItem>
      </CodeList>
      <MethodDef OID="MT.ADSL.STUDYID" Name="Derivation of ADSL.STUDYID" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The study's name.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.USUBJID" Name="Derivation of ADSL.USUBJID" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">STUDYID, a dash, SUBJID.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.SUBJID" Name="Derivation of ADSL.SUBJID" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The patient's id.</TranslatedText>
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
          <TranslatedText xml:lang="en">As received.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TR01SDT" Name="Derivation of ADSL.TR01SDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Its start.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TR01EDT" Name="Derivation of ADSL.TR01EDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of the next switch; missing if there was none.</TranslatedText>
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
          <TranslatedText xml:lang="en">Its start.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TR02EDT" Name="Derivation of ADSL.TR02EDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of the next switch; missing if there was none.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TR02TIME" Name="Derivation of ADSL.TR02TIME" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The unrounded time from enrolment, in TIMEU.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TRT03P" Name="Derivation of ADSL.TRT03P" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">As assigned.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TRT03A" Name="Derivation of ADSL.TRT03A" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">As received.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TR03SDT" Name="Derivation of ADSL.TR03SDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Its start.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TR03TIME" Name="Derivation of ADSL.TR03TIME" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The unrounded time from enrolment, in TIMEU.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.ITTFL" Name="Derivation of ADSL.ITTFL" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Y if randomised.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.RANDDT" Name="Derivation of ADSL.RANDDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of enrolment.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TRTSDT" Name="Derivation of ADSL.TRTSDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of enrolment.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.ENRLTIME" Name="Derivation of ADSL.ENRLTIME" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">From the study's start, in TIMEU.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.TIMEU" Name="Derivation of ADSL.TIMEU" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">DAYS, WEEKS, MONTHS or YEARS.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.EOSSTT" Name="Derivation of ADSL.EOSSTT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">ONGOING, COMPLETED or DISCONTINUED.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.EOSDT" Name="Derivation of ADSL.EOSDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Missing while follow-up goes on.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.DCSREAS" Name="Derivation of ADSL.DCSREAS" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">If DISCONTINUED.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.DCUTDT" Name="Derivation of ADSL.DCUTDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of the lock.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADSL.AGE_AT_E" Name="Derivation of ADSL.AGE_AT_E" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The baseline 'age at entry'.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.STUDYID" Name="Derivation of ADTTE.STUDYID" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The study's name.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.USUBJID" Name="Derivation of ADTTE.USUBJID" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">STUDYID, a dash, SUBJID.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.TRTP" Name="Derivation of ADTTE.TRTP" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">TRT01P of ADSL, whatever came later.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.PARAM" Name="Derivation of ADTTE.PARAM" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The endpoint's full name.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.PARAMCD" Name="Derivation of ADTTE.PARAMCD" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">A unique code for PARAM.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.AVAL" Name="Derivation of ADTTE.AVAL" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">Unrounded time to event or censoring.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.AVALU" Name="Derivation of ADTTE.AVALU" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The unit of AVAL.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.STARTDT" Name="Derivation of ADTTE.STARTDT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">TRTSDT of ADSL.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.ADT" Name="Derivation of ADTTE.ADT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of the event or censoring.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.ADY" Name="Derivation of ADTTE.ADY" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The day of ADT; enrolment is day 1.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.CNSR" Name="Derivation of ADTTE.CNSR" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">1 if censored, 0 for an event.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.EVNTDESC" Name="Derivation of ADTTE.EVNTDESC" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The event, or why not.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADTTE.CNSDTDSC" Name="Derivation of ADTTE.CNSDTDSC" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">What ADT is, if censored.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.STUDYID" Name="Derivation of ADEFF.STUDYID" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The study's name.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.USUBJID" Name="Derivation of ADEFF.USUBJID" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">STUDYID, a dash, SUBJID.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.TRTP" Name="Derivation of ADEFF.TRTP" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">TRT01P of ADSL, whatever came later.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.PARAM" Name="Derivation of ADEFF.PARAM" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The endpoint's full name.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.PARAMCD" Name="Derivation of ADEFF.PARAMCD" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">A unique code for PARAM.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.AVAL" Name="Derivation of ADEFF.AVAL" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">A number; 1 or 0 for a flag.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.AVALC" Name="Derivation of ADEFF.AVALC" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">A label; Y or N for a flag.</TranslatedText>
        </Description>
      </MethodDef>
      <MethodDef OID="MT.ADEFF.ADT" Name="Derivation of ADEFF.ADT" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The date of the observation.</TranslatedText>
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
      <MethodDef OID="MT.ADEFF.ARELTMU" Name="Derivation of ADEFF.ARELTMU" Type="Computation">
        <Description>
          <TranslatedText xml:lang="en">The unit of ARELTM.</TranslatedText>
        </Description>
      </MethodDef>
    </MetaDataVersion>
  </Study>
</ODM>
