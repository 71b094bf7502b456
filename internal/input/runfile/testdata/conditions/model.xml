<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>
<listOfParameters>
  <parameter id="x" value="1" constant="false"/>
  <parameter id="inflow" value="0.5" constant="true"/>
  <parameter id="leak" value="-0.1" constant="true"/>
  <parameter id="k" value="9" constant="true"/>
</listOfParameters>
<listOfRules><rateRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML">
  <apply><plus/><ci>inflow</ci><ci>leak</ci><apply><times/><cn>-1</cn><ci>k</ci><ci>x</ci></apply></apply>
</math></rateRule></listOfRules>
<listOfEvents><event useValuesFromTriggerTime="true">
  <trigger initialValue="true" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><ci>x</ci><cn>50</cn></apply></math></trigger>
  <listOfEventAssignments><eventAssignment variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0</cn></math></eventAssignment></listOfEventAssignments>
</event></listOfEvents>
</model></sbml>
