<!-- An R wave follows a P wave within PR. A second P wave does not put it off. -->
<nta>
  <declaration>clock x; chan p, r, off; const int PR = 210, MARGIN = 40;</declaration>
  <template>
    <name>P2</name>
    <location id="idle"><name>idle</name></location>
    <location id="after_p"><name>after_p</name><label kind="invariant">x &lt;= PR + MARGIN</label></location>
    <init ref="idle"/>
    <transition><source ref="idle"/><target ref="after_p"/>
      <label kind="synchronisation">p?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="after_p"/><target ref="idle"/>
      <label kind="synchronisation">r?</label></transition>
    <transition><source ref="after_p"/><target ref="idle"/>
      <label kind="synchronisation">off?</label></transition>
  </template>
  <system>system P2;</system>
</nta>
