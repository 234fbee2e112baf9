<!-- A P wave follows an R wave within RP. A premature beat restarts the wait, as it does a pacemaker's. -->
<nta>
  <declaration>clock x; chan p, r, off; const int RP = 850, MARGIN = 40;</declaration>
  <template>
    <name>P3</name>
    <location id="idle"><name>idle</name></location>
    <location id="after_r"><name>after_r</name><label kind="invariant">x &lt;= RP + MARGIN</label></location>
    <init ref="idle"/>
    <transition><source ref="idle"/><target ref="after_r"/>
      <label kind="synchronisation">r?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="after_r"/><target ref="after_r"/>
      <label kind="synchronisation">r?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="after_r"/><target ref="idle"/>
      <label kind="synchronisation">p?</label></transition>
    <transition><source ref="after_r"/><target ref="idle"/>
      <label kind="synchronisation">off?</label></transition>
  </template>
  <system>system P3;</system>
</nta>
