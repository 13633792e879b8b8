<?xml version="1.0" encoding="UTF-8"?>
<!-- A button's tag names its action in geordb_xl/addin/actions.py; an argument may follow a colon. -->
<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui">
  <ribbon>
    <tabs>
      <tab id="geordbTab" label="MCS Add-in">
        <group id="modelGroup" label="Model">
          <button id="sheet" tag="sheet" onAction="GeordbPress" size="large" imageMso="SheetInsert"
                  label="Add Uncertainty sheet" screentip="Add the Uncertainty sheet"
                  supertip="Adds one sheet that lists what is uncertain, what you can choose, and what counts as failure. Your other sheets stay as they are."/>
          <menu id="examples" size="large" imageMso="FileOpen"
                label="Open example" screentip="Open an example"
                supertip="Opens your own copy of a worked example, ready to run.">
            <!-- examples -->
          </menu>
          <button id="variable" tag="row:variable" onAction="GeordbPress" imageMso="FunctionWizard"
                  label="Random variable" screentip="Make the selected cell a random variable"
                  supertip="Select an input that is uncertain, such as a friction angle. Its label and value start a row, in which you give its scatter."/>
          <button id="parameter" tag="row:parameter" onAction="GeordbPress" imageMso="WhatIfAnalysisMenu"
                  label="Design parameter" screentip="Make the selected cell a design parameter"
                  supertip="Select an input that you choose, such as a width. Its label and value start a row, in which you list the values to try."/>
          <button id="mode" tag="row:mode" onAction="GeordbPress" imageMso="HighImportance"
                  label="Failure mode" screentip="Make the selected cell a failure mode"
                  supertip="Select a result, such as a factor of safety, or a range of them. Its label starts a row, in which you say when it fails."/>
          <button id="check" tag="check" onAction="GeordbPress" size="large" imageMso="AcceptInvitation"
                  label="Check" screentip="Check the study"
                  supertip="Looks for faults in the Uncertainty sheet, and calculates the model at the mean values."/>
        </group>
        <group id="runGroup" label="Run">
          <button id="mcs" tag="run:mcs" onAction="GeordbPress" size="large" imageMso="CalculateNow"
                  label="Direct MCS" screentip="Direct Monte Carlo simulation"
                  supertip="Counts the failures among random samples, for every design. Start here. The number of samples comes from the Settings table, where Method can also ask for the expanded form."/>
          <button id="ss" tag="run:ss" onAction="GeordbPress" size="large" imageMso="ChartTypeLineInsertGallery"
                  label="Subset Simulation" screentip="Subset simulation"
                  supertip="Reaches a small failure probability in steps, with far fewer calculations. Samples per level comes from the Settings table."/>
          <button id="gss" tag="run:gss" onAction="GeordbPress" size="large" imageMso="ChartTypeXYScatterInsertGallery"
                  label="Generalized SS" screentip="Generalized subset simulation"
                  supertip="Reaches the small probabilities of all the designs and failure modes in one run. The best choice when Excel has to calculate the model."/>
          <button id="cancel" onAction="GeordbCancel" size="large" imageMso="CancelRequest"
                  label="Cancel" screentip="Cancel the run"
                  supertip="Stops the work in progress and keeps the previous results. While Excel itself is calculating, press Esc."/>
        </group>
        <group id="resultsGroup" label="Results">
          <button id="update" tag="update" onAction="GeordbPress" size="large" imageMso="Refresh"
                  label="Update scenario" screentip="Update the scenario"
                  supertip="After you change a mean or a standard deviation, gives the new failure probabilities from the last run, without simulating again."/>
          <comboBox id="design" onChange="GeordbTyped" getText="GeordbText" getItemCount="GeordbDesignCount" getItemLabel="GeordbDesignLabel"
                    invalidateContentOnDrop="true" sizeString="a = 0.25, b_h = 1.85 W"
                    label="Design" screentip="The design to look into"
                    supertip="Pick a design of the last run, or type one, as in a = 0.4, b_h = 1.4. Leave it empty for the optimal design."/>
          <button id="explain" tag="explain" onAction="GeordbPress" imageMso="TracePrecedents"
                  label="Explain design" screentip="Explain the design"
                  supertip="Shows which variables drive failure, their most likely values at failure, and the partial factors that these imply."/>
          <button id="system" tag="system" onAction="GeordbPress" imageMso="ChartTypeColumnInsertGallery"
                  label="Key failure modes" screentip="Find the key failure modes"
                  supertip="Shows which failure modes make up most of the design's failure probability."/>
        </group>
        <group id="monitoringGroup" label="Monitoring">
          <button id="monitor" tag="monitor" onAction="GeordbPress" size="large" imageMso="WatchWindow"
                  label="Monitoring" screentip="What would a reading mean?"
                  supertip="Gives the failure probability as a function of each reading in the Monitoring table, and ranks the instruments."/>
          <button id="shortcut" tag="monitor:shortcut" onAction="GeordbPress" imageMso="ChartTypeLineInsertGallery"
                  label="For rare failures" screentip="Monitoring by subset simulation"
                  supertip="The same curves, when the failure probability is too small for direct simulation."/>
          <editBox id="readings" onChange="GeordbTyped" getText="GeordbText" sizeString="head = 2.35; tilt = 1"
                   label="Readings" screentip="Readings that you have taken"
                   supertip="As in head = 2.3; tilt = 0.1. Monitoring then also gives the updated failure probability. Leave it empty before any are taken."/>
        </group>
        <group id="siteGroup" label="Site investigation">
          <button id="investigate" tag="investigate" onAction="GeordbPress" size="large" imageMso="DiagramTargetInsertClassic"
                  label="Site investigation" screentip="Where to take the next sample"
                  supertip="Maps how much a sample of the random field would tell you at each place, and picks the best places."/>
          <editBox id="points" onChange="GeordbTyped" getText="GeordbText" sizeString="9999"
                   label="Points" screentip="How many samples to place"
                   supertip="A whole number. Leave it empty for the usual number."/>
          <editBox id="boreholes" onChange="GeordbTyped" getText="GeordbText" sizeString="9999"
                   label="Boreholes" screentip="How many boreholes they share"
                   supertip="A whole number. Leave it empty to place each sample freely."/>
          <editBox id="found" onChange="GeordbTyped" getText="GeordbText" sizeString="5.5, -0.75 = 42 W"
                   label="Found" screentip="Values that you have found"
                   supertip="As X, Y = value, with a semicolon between samples: 5.5, -0.75 = 42; 9, -2 = 38."/>
        </group>
        <group id="helpGroup" label="Help">
          <button id="manual" tag="manual" onAction="GeordbPress" imageMso="Help"
                  label="Manual" screentip="Open the manual"
                  supertip="Opens the tutorial and the rest of the manual in your browser. No connection is needed."/>
          <button id="selftest" tag="selftest" onAction="GeordbPress" imageMso="MacroPlay"
                  label="Self-test" screentip="Test the add-in in this Excel"
                  supertip="Runs a copy of the retaining wall on the compiled engine and on Excel itself, and says whether they agree."/>
        </group>
      </tab>
    </tabs>
  </ribbon>
</customUI>
