<!-- R waves are at most LRI apart. A good signal must show its first within FIRST_BEAT. -->
<nta>
  <declaration>clock x; chan r, on, off; const int LRI = 1000, FIRST_BEAT = 3000, MARGIN = 40;</declaration>
  <template>
    <name>P5</name>
    <location id="idle"><name>idle</name></location>
    <location id="watching"><name>watching</name><label kind="invariant">x &lt;= FIRST_BEAT</label></location>
    <location id="after_r"><name>after_r</name><label kind="invariant">x &lt;= LRI + MARGIN</label></location>
    <init ref="idle"/>
    <transition><source ref="idle"/><target ref="watching"/>
      <label kind="synchronisation">on?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="idle"/><target ref="after_r"/>
      <label kind="synchronisation">r?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="watching"/><target ref="after_r"/>
      <label kind="synchronisation">r?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="watching"/><target ref="idle"/>
      <label kind="synchronisation">off?</label></transition>
    <transition><source ref="after_r"/><target ref="after_r"/>
      <label kind="synchronisation">r?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="after_r"/><target ref="idle"/>
      <label kind="synchronisation">off?</label></transition>
  </template>
  <system>system P5;</system>
</nta>
