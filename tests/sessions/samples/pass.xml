<?xml version="1.0" encoding="UTF-8"?>
<tdm id="CCSDS_TDM_VERS" version="2.0">
  <header><CREATION_DATE>2021-03-05T00:00:00</CREATION_DATE><ORIGINATOR>TEST</ORIGINATOR></header>
  <body>
    <segment>
      <metadata>
        <TIME_SYSTEM>UTC</TIME_SYSTEM>
        <PARTICIPANT_1>Alpha</PARTICIPANT_1>
        <PARTICIPANT_2>DEMO</PARTICIPANT_2>
        <PATH>1,2,1</PATH>
        <ANGLE_TYPE>AZEL</ANGLE_TYPE>
      </metadata>
      <data>
        <observation><EPOCH>2021-03-14T12:00:00.25</EPOCH><RANGE>1500.125</RANGE></observation>
        <observation><EPOCH>2021-03-14T12:00:00.25</EPOCH><DOPPLER_INSTANTANEOUS>-5.5</DOPPLER_INSTANTANEOUS></observation>
        <observation><EPOCH>2021-03-14T12:00:10</EPOCH><ANGLE_1 units="deg">359.5</ANGLE_1></observation>
        <observation><EPOCH>2021-03-14T12:00:10</EPOCH><ANGLE_2>20.25</ANGLE_2></observation>
        <observation><EPOCH>2021-073T12:00:20</EPOCH><RANGE>1400.5</RANGE></observation>
      </data>
    </segment>
  </body>
</tdm>
