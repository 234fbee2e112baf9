<!-- Property (4): when the dissector is switched on, both devices show the same value for every
     parameter. -->
<G>
  <IMPLIES>
    <P><sym><xquery>//*:trigger/*:state = "on"</xquery></sym></P>
    <IFF>
      <S>
        <NOT><P><sym><xquery><![CDATA[
          if (//*:set)
          then <eq><stringVar>c</stringVar><string>{//*:set/*:name}</string></eq>
          else false()
        ]]></xquery></sym></P></NOT>
        <P><sym><xquery><![CDATA[
          if (//*:set)
          then <and>
            <eq><stringVar>c</stringVar><string>{//*:set/*:name}</string></eq>
            <eq><intVar>v</intVar><int>{//*:set/*:value}</int></eq>
          </and>
          else false()
        ]]></xquery></sym></P>
      </S>
      <S>
        <NOT><P><sym><xquery><![CDATA[
          if (//*:changed)
          then <eq><stringVar>c</stringVar><string>{//*:changed/*:name}</string></eq>
          else false()
        ]]></xquery></sym></P></NOT>
        <P><sym><xquery><![CDATA[
          if (//*:changed)
          then <and>
            <eq><stringVar>c</stringVar><string>{//*:changed/*:name}</string></eq>
            <eq><intVar>v</intVar><int>{//*:changed/*:value}</int></eq>
          </and>
          else false()
        ]]></xquery></sym></P>
      </S>
    </IFF>
  </IMPLIES>
</G>
