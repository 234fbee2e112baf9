<!-- A P wave and an R wave never come together. -->
<nta>
  <declaration>clock x; chan p, r, off; const int TOGETHER = 0;</declaration>
  <template>
    <name>P1</name>
    <location id="idle"><name>idle</name></location>
    <location id="after_p"><name>after_p</name></location>
    <location id="after_r"><name>after_r</name></location>
    <location id="bad"><name>bad</name></location>
    <init ref="idle"/>
    <transition><source ref="idle"/><target ref="after_p"/>
      <label kind="synchronisation">p?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="idle"/><target ref="after_r"/>
      <label kind="synchronisation">r?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="after_p"/><target ref="after_p"/>
      <label kind="synchronisation">p?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="after_p"/><target ref="after_r"/><label kind="guard">x &gt; TOGETHER</label>
      <label kind="synchronisation">r?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="after_p"/><target ref="bad"/><label kind="guard">x &lt;= TOGETHER</label>
      <label kind="synchronisation">r?</label></transition>
    <transition><source ref="after_p"/><target ref="idle"/>
      <label kind="synchronisation">off?</label></transition>
    <transition><source ref="after_r"/><target ref="after_r"/>
      <label kind="synchronisation">r?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="after_r"/><target ref="after_p"/><label kind="guard">x &gt; TOGETHER</label>
      <label kind="synchronisation">p?</label><label kind="assignment">x = 0</label></transition>
    <transition><source ref="after_r"/><target ref="bad"/><label kind="guard">x &lt;= TOGETHER</label>
      <label kind="synchronisation">p?</label></transition>
    <transition><source ref="after_r"/><target ref="idle"/>
      <label kind="synchronisation">off?</label></transition>
  </template>
  <system>system P1;</system>
</nta>
