<!-- R waves are at least URI apart. -->
<nta>
  <declaration>clock x; chan r, off; const int URI = 500, MARGIN = 40;</declaration>
  <template>
    <name>P4</name>
    <location id="idle"><name>idle</name></location>
    <location id="after_r"><name>after_r</name></location>
    <location id="bad"><name>bad</name></location>
    <init ref="idle"/>
    <transition><source ref="idle"/><target ref="after_r"/>
      <label kind="synchronisation">r?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="after_r"/><target ref="after_r"/><label kind="guard">x &gt;= URI - MARGIN</label>
      <label kind="synchronisation">r?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="after_r"/><target ref="bad"/><label kind="guard">x &lt; URI - MARGIN</label>
      <label kind="synchronisation">r?</label></transition>
    <transition><source ref="after_r"/><target ref="idle"/>
      <label kind="synchronisation">off?</label></transition>
  </template>
  <system>system P4;</system>
</nta>
