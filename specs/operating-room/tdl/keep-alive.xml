<!-- Property (3): while the dissector is on, the next trigger arrives within 250 ms.
     Without `sees`, any other command would count as a sign of life. -->
<G sees="//*:trigger">
  <IMPLIES>
    <P><sym><xquery><![CDATA[
      let $received := xs:decimal(//*:receiveTime),
          $sent := if (exists(//*:sendTime)) then xs:decimal(//*:sendTime) else $received
      return
        if (xs:string(//*:trigger/*:state) = ("on", "continue"))
        then <eq><realVar>t</realVar><real>{min(($sent, $received))}</real></eq>
        else false()
    ]]></xquery></sym></P>
    <X><P><sym><xquery><![CDATA[
      <le><real>{xs:decimal(//*:receiveTime) - 250}</real><realVar>t</realVar></le>
    ]]></xquery></sym></P></X>
  </IMPLIES>
</G>
