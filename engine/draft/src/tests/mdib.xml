<Mdib xmlns:pm="http://standards.ieee.org/downloads/11073/11073-10207-2017/participant" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <pm:MdDescription><pm:Mds Handle="mds">
    <pm:Sco Handle="sco">
      <pm:Operation xsi:type="pm:SetValueOperationDescriptor" Handle="set.flow" OperationTarget="flow" MaxTimeToFinish="PT1.5S"/>
      <pm:Operation xsi:type="pm:SetStringOperationDescriptor" Handle="it's &quot;mode&quot; {x}" OperationTarget="mode" MaxLength="6"/>
      <pm:Operation xsi:type="pm:SetMetricStateOperationDescriptor" Handle="not" OperationTarget="flow"/>
    </pm:Sco>
    <pm:Vmd Handle="vmd"><pm:Channel Handle="channel">
      <pm:Metric xsi:type="pm:NumericMetricDescriptor" Handle="flow" MetricAvailability="Cont" DeterminationPeriod="PT0H1M">
        <pm:TechnicalRange Lower="-5" Upper="50"/>
      </pm:Metric>
      <pm:Metric xsi:type="pm:EnumStringMetricDescriptor" Handle="mode">
        <pm:AllowedValue><pm:Value>cut</pm:Value></pm:AllowedValue><pm:AllowedValue><pm:Value>seal</pm:Value></pm:AllowedValue>
      </pm:Metric>
    </pm:Channel></pm:Vmd>
  </pm:Mds></pm:MdDescription>
  <pm:MdState>
    <pm:State xsi:type="pm:SetValueOperationState" DescriptorHandle="set.flow">
      <pm:AllowedRange Lower="0.1" Upper="2.1" StepWidth="0.5"/><pm:AllowedRange Lower="40" Upper="80"/>
    </pm:State>
  </pm:MdState>
</Mdib>
