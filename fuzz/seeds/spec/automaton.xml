<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
	<declaration>clock x; chan p, r;
const int GAP = 900; // between R waves</declaration>
	<template>
		<name x="5" y="5">Gap</name>
		<location id="id0" x="0" y="0"><name>l0</name></location>
		<location id="id1" x="200" y="0"><name>l1</name></location>
		<location id="id2" x="400" y="0"><name>bad</name></location>
		<init ref="id0"/>
		<transition><source ref="id0"/><target ref="id0"/><label kind="synchronisation">p?</label></transition>
		<transition><source ref="id0"/><target ref="id1"/><label kind="synchronisation">r?</label><label kind="assignment">x := 0</label></transition>
		<transition><source ref="id1"/><target ref="id1"/><label kind="guard">x &gt;= GAP</label><label kind="synchronisation">r?</label><label kind="assignment">x = 0</label></transition>
		<transition><source ref="id1"/><target ref="id2"/><label kind="guard">x &lt; GAP</label><label kind="synchronisation">r?</label></transition>
	</template>
	<system>Process = Gap(); system Process;</system>
</nta>
