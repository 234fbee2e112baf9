<!-- Property (2): commands arrive in the order in which they were sent. -->
<G>
  <IMPLIES>
    <P><sym><xquery><![CDATA[
      <eq><intVar>i</intVar><int>{xs:integer(//*:sendSequenceNumber)}</int></eq>
    ]]></xquery></sym></P>
    <WX><P><sym><xquery><![CDATA[
      <gt><int>{xs:integer(//*:sendSequenceNumber)}</int><intVar>i</intVar></gt>
    ]]></xquery></sym></P></WX>
  </IMPLIES>
</G>
