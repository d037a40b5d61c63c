<?xml version="1.0" encoding="ISO-8859-1"?>
<!-- Written for the tests, in the shape of Beckhoff's ESI files. No maker's file is copied here. -->
<EtherCATInfo Version="1.2">
  <Vendor><Id>2</Id></Vendor>
  <Descriptions><Devices>
    <Device><Type>EL9011</Type><Name>An end cap, which is no slave</Name></Device>
    <Device>
      <Type ProductCode="#x0c4f3052" RevisionNo="#x00100000">EL3151</Type>
      <Name LcId="1031">EL3151 1K. Ana. Eingang</Name>
      <Name LcId="1033"><![CDATA[EL3151 1Ch. Ana. Input 4-20mA]]></Name>
      <TxPdo Fixed="1" Sm="3"><Index>#x1a00</Index><Name>Channel 1</Name>
        <Entry><Index>#x3101</Index><SubIndex>1</SubIndex><BitLen>8</BitLen><Name>Status</Name><DataType>USINT</DataType></Entry>
        <Entry><Index>#x3101</Index><SubIndex>2</SubIndex><BitLen>16</BitLen><Name>Value</Name><DataType>INT</DataType></Entry>
      </TxPdo>
      <Mailbox><CoE SdoInfo="1"/></Mailbox>
    </Device>
    <Device>
      <Type ProductCode="#x0c4f3052" RevisionNo="#x00120000">EL3151</Type>
      <Name LcId="1033">EL3151 1Ch. Ana. Input 4-20mA</Name>
      <TxPdo Fixed="1" Sm="3"><Index>#x1a00</Index><Name>Channel 1</Name><Exclude>#x1a02</Exclude>
        <Entry><Index>#x3101</Index><SubIndex>1</SubIndex><BitLen>8</BitLen><Name>Status</Name><DataType>USINT</DataType></Entry>
        <Entry><Index>#x3101</Index><SubIndex>2</SubIndex><BitLen>16</BitLen><Name>Value</Name><DataType>INT</DataType></Entry>
      </TxPdo>
      <TxPdo Fixed="1"><Index>#x1a02</Index><Name>AI Standard Channel 1</Name><Exclude>#x1a00</Exclude>
        <Entry><Index>#x6000</Index><SubIndex>1</SubIndex><BitLen>1</BitLen><Name>Status__Underrange</Name><DataType>BOOL</DataType></Entry>
        <Entry><Index>#x6000</Index><SubIndex>2</SubIndex><BitLen>1</BitLen><Name>Status__Overrange</Name><DataType>BOOL</DataType></Entry>
        <Entry><Index>#x0</Index><BitLen>4</BitLen></Entry>
        <Entry><Index>#x6000</Index><SubIndex>7</SubIndex><BitLen>1</BitLen><Name>Status__Error</Name><DataType>BOOL</DataType></Entry>
        <Entry><Index>#x0</Index><BitLen>6</BitLen></Entry>
        <Entry><Index>#x1c32</Index><SubIndex>32</SubIndex><BitLen>1</BitLen><Name>Status__Sync error</Name><DataType>BOOL</DataType></Entry>
        <Entry><Index>#x1802</Index><SubIndex>7</SubIndex><BitLen>1</BitLen><Name>Status__TxPDO State</Name><DataType>BOOL</DataType></Entry>
        <Entry><Index>#x1802</Index><SubIndex>9</SubIndex><BitLen>1</BitLen><Name>Status__TxPDO Toggle</Name><DataType>BOOL</DataType></Entry>
        <Entry><Index>#x6000</Index><SubIndex>17</SubIndex><BitLen>16</BitLen><Name>Value</Name><DataType>INT</DataType></Entry>
      </TxPdo>
      <Mailbox><CoE PdoAssign="true"/></Mailbox>
      <Dc><OpMode><AssignActivate>#x0</AssignActivate></OpMode><OpMode><AssignActivate>#x700</AssignActivate></OpMode></Dc>
    </Device>
    <Device>
      <Type ProductCode="#x09e73052" RevisionNo="#x00150002">EL2535-0002</Type>
      <Name>EL2535-0002 2Ch. PWM output, 24V, 2A</Name>
      <RxPdo Sm="2"><Index>#x1600</Index><Name>PWM Control Channel 1</Name>
        <Entry><Index>#x7000</Index><SubIndex>1</SubIndex><BitLen>1</BitLen><Name>Control__Enable dithering</Name><DataType>BOOL</DataType></Entry>
        <Entry><Index>#x0</Index><BitLen>4</BitLen></Entry>
        <Entry><Index>#x7000</Index><SubIndex>6</SubIndex><BitLen>1</BitLen><Name>Control__Enable</Name><DataType>BOOL</DataType></Entry>
        <Entry><Index>#x7000</Index><SubIndex>7</SubIndex><BitLen>1</BitLen><Name>Control__Reset</Name><DataType>BOOL</DataType></Entry>
        <Entry><Index>#x0</Index><BitLen>9</BitLen></Entry>
        <Entry><Index>#x7000</Index><SubIndex>17</SubIndex><BitLen>16</BitLen><Name>PWM output</Name><DataType>INT</DataType></Entry>
      </RxPdo>
      <TxPdo Sm="3"><Index>#x1a00</Index><Name>PWM Status Channel 1</Name>
        <Entry><Index>#x0</Index><BitLen>6</BitLen></Entry>
        <Entry><Index>#x6000</Index><SubIndex>7</SubIndex><BitLen>1</BitLen><Name>Status__Error</Name><DataType>BOOL</DataType></Entry>
        <Entry><Index>#x0</Index><BitLen>9</BitLen></Entry>
      </TxPdo>
    </Device>
    <Device>
      <Type ProductCode="#x10263052" RevisionNo="#x00100000">EL4134</Type>
      <Name>EL4134 1Ch. Ana. Output -10/+10V: "quoted", {braces}
        rpdo: []</Name>
      <RxPdo Sm="2"><Index>#x1600</Index><Name>AO Output Channel 1</Name>
        <Entry><Index>#x7000</Index><SubIndex>1</SubIndex><BitLen>16</BitLen><Name>Analog output</Name><DataType>INT</DataType></Entry>
      </RxPdo>
    </Device>
    <Device>
      <Type ProductCode="7" RevisionNo="3">Tilt</Type>
      <Name>An inclinometer</Name>
      <TxPdo Sm="3"><Index>6656</Index><Name>Inputs</Name>
        <Entry><Index>#x6010</Index><SubIndex>0</SubIndex><BitLen>32</BitLen><Name>Slope X</Name><DataType>REAL</DataType></Entry>
        <Entry><Index>#x6020</Index><SubIndex>0</SubIndex><BitLen>32</BitLen><Name>Slope Y</Name><DataType>REAL</DataType></Entry>
        <Entry><Index>#x6030</Index><SubIndex>0</SubIndex><BitLen>320</BitLen><Name>Text</Name><DataType>STRING(40)</DataType></Entry>
      </TxPdo>
      <Mailbox><CoE>
        <InitCmd><Transition>PS</Transition><Index>#x2000</Index><SubIndex>1</SubIndex><Data>e803</Data></InitCmd>
        <InitCmd CompleteAccess="true"><Transition>PS</Transition><Index>#x2001</Index><SubIndex>0</SubIndex><Data>0100</Data></InitCmd>
      </CoE></Mailbox>
      <Dc><OpMode><AssignActivate>#x300</AssignActivate></OpMode></Dc>
    </Device>
    <Device><Type ProductCode="8" RevisionNo="1">Rack</Type><Name>A modular slave</Name><Slots/></Device>
  </Devices></Descriptions>
</EtherCATInfo>
