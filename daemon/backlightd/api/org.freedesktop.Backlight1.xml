<?xml version="1.0" encoding="UTF-8"?>
<!--
backlightd owns the name `org.freedesktop.Backlight1`, on the system bus by default. The [recipes](recipes.md)
have calls to try, and the [glossary](glossary.md) explains words such as *gain* and *blank*.

**Brightness**, 0.0 to 1.0, is what the user asked for. It reads back exactly as set. 0.0 is dark, and anything
above it is lit. **Level**, 0 to `MaxLevel`, is the hardware step in use. A higher level always has more current.

A call with `fade_ms` 0 returns once the chip holds that value or a newer one. A call with a fade returns at
once. Every property that is not constant emits `PropertiesChanged`. What a call has changed is announced before the
reply, unless more calls of the same caller are waiting. Other changes are announced at most 30 times a second for each
object, and the last value is always sent. When a reload replaces an object, all its properties are announced.

Every entry of a method's `options` may be left out, and an unknown one is an error. If a setting or a pause cannot be saved,
the call fails with `org.freedesktop.DBus.Error.Failed`, but the change holds and is saved later.

| Error | Meaning |
|:-|:-|
| `org.freedesktop.DBus.Error.InvalidArgs` | An argument is NaN, is out of range, or names something unknown. Nothing changed |
| `org.freedesktop.DBus.Error.AccessDenied` | The caller lacks the group or the polkit action that it names. Nothing changed |
| `org.freedesktop.DBus.Error.InteractiveAuthorizationRequired` | polkit would ask for a password. Try again with the flag that allows that, and with an agent. Nothing changed |
| `org.freedesktop.DBus.Error.LimitsExceeded` | One of the daemon's limits was reached. Nothing changed |
| `org.freedesktop.Backlight1.Error.Config` | `Reload` found mistakes; the message has one on each line. The old config stays |
| `org.freedesktop.Backlight1.Error.AlreadyDriven` | A policy of that name is running on one of those lights. Nothing changed |
| `org.freedesktop.Backlight1.Error.Hardware` | The chip cannot be driven. The request is kept, and applied when it answers again |
-->
<node>
  <!-- At `/org/freedesktop/Backlight1`, which also implements `org.freedesktop.DBus.ObjectManager`. -->
  <interface name="org.freedesktop.Backlight1.Manager">
    <!-- The daemon's version. -->
    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- The first display, else the first light; `/` if there is none. -->
    <property name="DefaultLight" type="o" access="read"/>
    <!-- The config's groups, each with its lights. -->
    <property name="Groups" type="a{sas}" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QMap&lt;QString,QStringList&gt;"/>
    </property>
    <!-- The policies that are running. Each has `Name`, `State`, `Lights` and `Figures`, as it gave them, and any `Problems`, `Remarks`, `Abilities` and `Controls`. -->
    <property name="Policies" type="aa{sv}" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QList&lt;QVariantMap&gt;"/>
    </property>
    <!-- Lists the caller in `Policies` until it leaves the bus. A later call replaces the entry. The name, the state and the figures' keys are lower-case words. -->
    <method name="ReportPolicy">
      <arg name="name" type="s" direction="in"/>
      <arg name="state" type="s" direction="in"/>
      <arg name="lights" type="as" direction="in"/>
      <arg name="figures" type="a{sd}" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In3" value="QMap&lt;QString,double&gt;"/>
    </method>
    <!-- As ReportPolicy, with the options `figures` (a{sd}), `problems`, `remarks` and `abilities` (as) and `controls` (a(sssssssd)), which [Writing a policy](writing-a-policy.md) explains. Unless `exclusive` (b) is false, it fails with AlreadyDriven if another caller has this name on one of these lights. With either call, a policy gets back the holds that its last run has left. -->
    <method name="UpdatePolicy">
      <arg name="name" type="s" direction="in"/>
      <arg name="state" type="s" direction="in"/>
      <arg name="lights" type="as" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In3" value="QVariantMap"/>
    </method>
    <!-- Has all the caller's holds linger, because it is about to restart. -->
    <method name="AnnounceRestart">
      <arg name="options" type="a{sv}" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In0" value="QVariantMap"/>
    </method>
    <!-- The paused policies, each with the time on CLOCK_MONOTONIC at which its pause ends, in seconds, or 0 for never. -->
    <property name="Pauses" type="a{sd}" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QMap&lt;QString,double&gt;"/>
    </property>
    <!-- Ends a policy's holds, and refuses it new ones. The pause is saved, unless the option `for_s` (u) gives it an end. `reason` (s) is for the history. -->
    <method name="PausePolicy">
      <arg name="name" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In1" value="QVariantMap"/>
    </method>
    <!-- Ends a pause. -->
    <method name="ResumePolicy">
      <arg name="name" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In1" value="QVariantMap"/>
    </method>
    <!-- The saved settings of each policy. -->
    <property name="PolicySettings" type="a{sa{sd}}" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QMap&lt;QString,QMap&lt;QString,double&gt;&gt;"/>
    </property>
    <!-- Changes and saves settings that a running policy's controls name. With `reset` (b), its others are forgotten. -->
    <method name="SetPolicySettings">
      <arg name="name" type="s" direction="in"/>
      <arg name="settings" type="a{sd}" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In1" value="QMap&lt;QString,double&gt;"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In2" value="QVariantMap"/>
    </method>
    <!-- What has changed, oldest first, or only from `since_s` (d) on. An entry has the times of its last and its first change in seconds since 1970, the number of changes, the light, the change, who made it, and the reason. It needs the permission to change a light. -->
    <method name="History">
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="entries" type="a(ddussss)" direction="out"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In0" value="QVariantMap"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.Out0" value="QList&lt;Backlight1HistoryEntry&gt;"/>
    </method>
    <!-- The config's patterns, each with `Name`, `Lights`, `Priority`, `Urgent`, `Repeat`, `On` and the lights that it is `ShownOn`. One that is on also says `By` whom, with its `Owner` and `Policy` if it has those. -->
    <property name="Patterns" type="aa{sv}" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QList&lt;QVariantMap&gt;"/>
    </property>
    <!-- Turns a pattern on or off. It stays on until its `repeat` is over, or for `lease_s` (u). With `owned` (b) it ends with its caller, or with `linger` (b) 30 s later. The history gets the `reason` (s). -->
    <method name="SetPattern">
      <arg name="name" type="s" direction="in"/>
      <arg name="on" type="b" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In2" value="QVariantMap"/>
    </method>
    <!-- Sent when the daemon stops for good, which ends every hold. It is not sent at a restart. -->
    <signal name="Stopping"/>
    <!-- Each light's name and path, in the config's order. -->
    <method name="ListLights">
      <arg name="lights" type="a(so)" direction="out"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.Out0" value="QList&lt;QPair&lt;QString,QDBusObjectPath&gt;&gt;"/>
    </method>
    <!-- Sets several lights in step, by their names or those of groups. One bad entry refuses all. -->
    <method name="SetMany">
      <arg name="brightness" type="a{sd}" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In0" value="QMap&lt;QString,double&gt;"/>
    </method>
    <!-- Rereads the config, and sends only what the new values need. A bad one is an error, and the old one stays. -->
    <method name="Reload"/>
    <!-- Facts for troubleshooting, such as `burst` (`native` or `python`), `sysfs` (`bridge`, `uleds` or `none`), `realtime` and `cautions`. The keys and values may change. -->
    <method name="Diagnostics">
      <arg name="facts" type="a{ss}" direction="out"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.Out0" value="QMap&lt;QString,QString&gt;"/>
    </method>
  </interface>

  <!-- At `/org/freedesktop/Backlight1`: the settings of `backlight-idle`. A value that you write is saved before the call returns, and wins over the policy's file and flags until `Reset`. Writing needs the same permission as changing a light. -->
  <interface name="org.freedesktop.Backlight1.Idle">
    <!-- `awake`, `dim`, `dark` or `paused`; `stopped` if the policy is not running. -->
    <property name="State" type="s" access="read"/>
    <!-- While it is true, the policy dims nothing. Input still wakes a light that another program has dimmed with the gain `idle`. -->
    <property name="Paused" type="b" access="readwrite"/>
    <!-- The time from the last input until the lights dim; 0 is never. -->
    <property name="DimAfterSeconds" type="d" access="readwrite"/>
    <!-- The gain of a dimmed light, from 0.0 to 1.0. -->
    <property name="Dim" type="d" access="readwrite"/>
    <!-- The time from the last input until the lights go dark; 0 is never. -->
    <property name="OffAfterSeconds" type="d" access="readwrite"/>
    <!-- The values that were written here, under the keys `dim_after_s`, `dim` and `off_after_s`. -->
    <property name="Overrides" type="a{sd}" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QMap&lt;QString,double&gt;"/>
    </property>
    <!-- Forgets the overrides, so that the policy's file and flags apply again. `Paused` stays as it is. -->
    <method name="Reset"/>
  </interface>

  <!-- At `/org/freedesktop/Backlight1/light/NAME`. In a path, `-` becomes `_`. -->
  <interface name="org.freedesktop.Backlight1.Light">
    <!-- The name in the config. -->
    <property name="Name" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- `display`, `keyboard` or `indicator`. -->
    <property name="Kind" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- The chip that drives it. -->
    <property name="Chip" type="o" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- The light's name under /sys/class/backlight or leds; empty for none. -->
    <property name="SysfsName" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- Its outputs on an N64L1603; empty on the other chips. -->
    <property name="Channels" type="au" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QList&lt;uint&gt;"/>
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- How many LEDs it has. -->
    <property name="Leds" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- The highest level. -->
    <property name="MaxLevel" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- `perceptual` or `linear`. -->
    <property name="Curve" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- Where stepping down stops. It is the config's `min`; without one, the lowest lit level for a display, and 0 for other lights. -->
    <property name="MinBrightness" type="d" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- What the user asked for. During a fade, it is already the value at which the fade will end. -->
    <property name="Brightness" type="d" access="readwrite"/>
    <!-- False blanks the light and keeps Brightness. -->
    <property name="Power" type="b" access="readwrite"/>
    <!-- Blanks or unblanks, with a fade. Power has the new value at once. -->
    <method name="SetPower">
      <arg name="on" type="b" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <!-- Says that somebody is here. It ends a blank and the gain `idle`, lifts a scheduled dark, and leaves Brightness and a flash alone. It works with no policy running. -->
    <method name="Wake">
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <!-- The level that Brightness maps to, whatever the chip is driven to at the moment. -->
    <property name="TargetLevel" type="u" access="read"/>
    <!-- The level that the chip is driven to now or, under one of the config's patterns, at that pattern's peak. -->
    <property name="Level" type="u" access="read"/>
    <!-- The typical mean current per LED now, from the datasheet. No chip measures it. -->
    <property name="CurrentMilliamps" type="d" access="read"/>
    <!-- False on a kernel device without `full_current_ma`. CurrentMilliamps is then 0. -->
    <property name="CurrentKnown" type="b" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- Sets Brightness. A fade starts from where the light is, and moves in steps that look equally large. -->
    <method name="SetBrightness">
      <arg name="brightness" type="d" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <!-- SetBrightness for a policy. It changes nothing, and returns false, unless Brightness is still `expected` and `Automatic` is true, so it never undoes what a user has just done. A flash goes on. -->
    <method name="AdjustBrightness">
      <arg name="expected" type="d" direction="in"/>
      <arg name="brightness" type="d" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="applied" type="b" direction="out"/>
    </method>
    <!-- Sets the Brightness that maps to this level. -->
    <method name="SetLevel">
      <arg name="level" type="u" direction="in"/>
    </method>
    <!-- Adds -1.0 to 1.0 to Brightness, moving at least one level. Stepping down stops at MinBrightness. -->
    <method name="Step">
      <arg name="delta" type="d" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="brightness" type="d" direction="out"/>
    </method>
    <!-- As Step, but by a number of levels. -->
    <method name="StepLevels">
      <arg name="count" type="i" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="brightness" type="d" direction="out"/>
    </method>
    <!-- The gains in force, by name. They multiply the current, never change Brightness, and end at a boot. -->
    <property name="Gains" type="a{sd}" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QMap&lt;QString,double&gt;"/>
    </property>
    <!-- For each gain that has no lease, the unique name of the caller with which it will end. That is empty while the gain waits for its owner to come back. -->
    <property name="GainOwners" type="a{ss}" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QMap&lt;QString,QString&gt;"/>
    </property>
    <!-- The limits in force, by name, each as a share of the light's full current. -->
    <property name="Limits" type="a{sd}" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QMap&lt;QString,double&gt;"/>
    </property>
    <!-- All that keeps the light dark beneath any flash or pattern: `blank`, `zero`, `black`, or with the name of a gain of 0, `gain`, `gain-until-wake` or `gain-between-wakes`. If somebody else has switched a kernel backlight off, it has `bl-power` with the device's name, or `dpms` with the connector's; see `Check`. -->
    <property name="DarkCauses" type="a(ss)" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QList&lt;QPair&lt;QString,QString&gt;&gt;"/>
    </property>
    <!-- False if the light only dims whenever it should be dark, since its kernel driver cannot switch it off. -->
    <property name="GoesDark" type="b" access="read"/>
    <!-- Reads whether somebody else has switched a kernel backlight off, and returns when `DarkCauses` is up to date. The kernel announces no change of DPMS, and the daemon does not poll. Anybody may call it. -->
    <method name="Check"/>
    <!-- Sets a gain from 0.0 to 1.0, and takes over any of that name. Only a gain of 0 makes a lit light dark. With `lease_s` 0 it ends when the caller leaves the bus; otherwise it lasts that long, which suits `busctl`. -->
    <method name="SetGain">
      <arg name="name" type="s" direction="in"/>
      <arg name="gain" type="d" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="lease_s" type="u" direction="in"/>
    </method>
    <!-- Ends a gain, whoever set it. An unknown name is no error. The empty name changes nothing, and returns an error if the chip does not answer, which a call with a fade does not wait to find out. -->
    <method name="ClearGain">
      <arg name="name" type="s" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <!-- The on and off times in use, in ms, also by a flash; (0, 0) if it does not blink. -->
    <property name="Blinking" type="(uu)" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QPair&lt;uint,uint&gt;"/>
    </property>
    <!-- Blinks between dark and Brightness, and returns the times in use. Lights with equal times are in step. `Blink(0, 0)` stops. -->
    <method name="Blink">
      <arg name="on_ms" type="u" direction="in"/>
      <arg name="off_ms" type="u" direction="in"/>
      <arg name="used_on_ms" type="u" direction="out"/>
      <arg name="used_off_ms" type="u" direction="out"/>
    </method>
    <!-- While it is false, the ambient policy leaves this light alone and learns nothing. It is saved. -->
    <property name="Automatic" type="b" access="readwrite"/>
    <!-- True while a flash runs. -->
    <property name="Flashing" type="b" access="read"/>
    <!-- Blinks `count` times at this brightness, over whatever the light was doing, even a blank or a gain, but under any limit. Then the light is as it would have been. With `count` 0 it runs until `Blink(0, 0)`, beneath any counted flash or pattern. Any later call that sets Brightness, Power or a blink ends it, except `Wake` and `AdjustBrightness`. It never outlasts a boot. -->
    <method name="Flash">
      <arg name="brightness" type="d" direction="in"/>
      <arg name="on_ms" type="u" direction="in"/>
      <arg name="off_ms" type="u" direction="in"/>
      <arg name="count" type="u" direction="in"/>
    </method>
    <!-- The config's patterns that name this light. -->
    <property name="Patterns" type="as" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- The one of them that shows, or "". -->
    <property name="Pattern" type="s" access="read"/>
    <!-- True while a call of `Test` covers the light. -->
    <property name="Testing" type="b" access="read"/>
    <!-- Returns when every running fade and counted flash has ended and the chip holds the last value. -->
    <method name="Wait"/>
    <!-- The typical current per LED at each level, from 0 to MaxLevel. Without CurrentKnown, the share of the top level's light. -->
    <method name="LevelCurrents">
      <arg name="milliamps" type="ad" direction="out"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.Out0" value="QList&lt;double&gt;"/>
    </method>
    <!-- Sent once for each change of Brightness. The origin is the caller's unique name, `sysfs` or `restore`. -->
    <signal name="Changed">
      <arg name="brightness" type="d"/>
      <arg name="origin" type="s"/>
    </signal>
    <!-- Sent for each `Wake`. The idle policy then starts its count again. -->
    <signal name="Woken"/>
  </interface>

  <!-- On every light. Each method but NoteInput takes the options `fade_ms` (u), and `reason` (s) for the history. -->
  <interface name="org.freedesktop.Backlight1.Holds">
    <!-- Each gain, limit and pattern, with `kind`, `name`, `value` and `by`. Where they apply, it also has `reason`, `owner`, `policy`, `awake`, `urgent`, the options of SetHold that say how it ends, and `lease_end_s` and `fade_end_s` on CLOCK_MONOTONIC. -->
    <property name="Holds" type="aa{sv}" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QList&lt;QVariantMap&gt;"/>
    </property>
    <!-- Sets a `gain` or a `limit`. It ends with its caller, or after `lease_s` (u). With `linger` (b) it outlasts its caller by 30 s, and with `ends_at_wake` (b) a wake ends it. `insist` (b) says that the caller would set it again if it were cleared. With `replace` (b) false, another caller's hold of that name stays. A gain with `wake_value` (d) takes that value from a wake until `awake_for_ms` (u, a minute) after the last wake or input. With `fade_from` (d), a gain's fade starts at that value, began `faded_ms` (u) ago, and goes on after a wake. -->
    <method name="SetHold">
      <arg name="kind" type="s" direction="in"/>
      <arg name="name" type="s" direction="in"/>
      <arg name="value" type="d" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In3" value="QVariantMap"/>
    </method>
    <!-- Ends a gain, a limit or the pattern `selftest`, whoever set it. -->
    <method name="ClearHold">
      <arg name="kind" type="s" direction="in"/>
      <arg name="name" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In2" value="QVariantMap"/>
    </method>
    <!-- As Wake. With `unblank` (b) false, it leaves Power alone. -->
    <method name="WakeUp">
      <arg name="options" type="a{sv}" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In0" value="QVariantMap"/>
    </method>
    <!-- Says that somebody used the light `ago_ms` (u) ago. That keeps a gain at its `wake_value` for longer, but wakes nothing. -->
    <method name="NoteInput">
      <arg name="options" type="a{sv}" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In0" value="QVariantMap"/>
    </method>
    <!-- As SetBrightness or, with `expected` (d), as AdjustBrightness. With `chosen` (b) false, no person chose this level, so no policy learns from it. -->
    <method name="ChangeBrightness">
      <arg name="brightness" type="d" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="applied" type="b" direction="out"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In1" value="QVariantMap"/>
    </method>
    <!-- As Step, for a key: a fade shows its first level at once, and the call returns then. -->
    <method name="StepBrightness">
      <arg name="delta" type="d" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="brightness" type="d" direction="out"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In1" value="QVariantMap"/>
    </method>
    <!-- Shows a level over all but a limit, as the pattern `selftest`, and returns the level that the limits leave. It changes no setting, and ends with its caller or the daemon. `color` (ddd) gives each LED's share of that level, `icon` (u) a step of ICON, and `blink` (uu) a lit and a dark time. -->
    <method name="Test">
      <arg name="level" type="u" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="shown_level" type="u" direction="out"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In1" value="QVariantMap"/>
    </method>
    <!-- Sent just before a `Changed` whose Brightness no person has chosen. -->
    <signal name="Adjusted"/>
  </interface>

  <!-- On RGB lights. -->
  <interface name="org.freedesktop.Backlight1.Color">
    <!-- sRGB, each from 0.0 to 1.0. Brightness scales it. -->
    <property name="Color" type="(ddd)" access="readwrite">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="Backlight1Color"/>
    </property>
    <!-- Sets Color. A fade takes the way that looks most direct: a straight line in the colour space Oklab. -->
    <method name="SetColor">
      <arg name="color" type="(ddd)" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In0" value="Backlight1Color"/>
    </method>
    <!-- As the light's Flash, in this colour. -->
    <method name="FlashColor">
      <arg name="color" type="(ddd)" direction="in"/>
      <arg name="brightness" type="d" direction="in"/>
      <arg name="on_ms" type="u" direction="in"/>
      <arg name="off_ms" type="u" direction="in"/>
      <arg name="count" type="u" direction="in"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In0" value="Backlight1Color"/>
    </method>
  </interface>

  <!-- On NCP5612 lights. -->
  <interface name="org.freedesktop.Backlight1.Icon">
    <!-- While the light is dark or blanked, LED2 glows at this ICON step: 1 to 4, or 0 for off. -->
    <property name="Icon" type="u" access="readwrite"/>
  </interface>

  <!-- At `/org/freedesktop/Backlight1/pin/NAME`. -->
  <interface name="org.freedesktop.Backlight1.Pin">
    <!-- The name in the config. -->
    <property name="Name" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- `input` or `output`. -->
    <property name="Direction" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- The chip that it is on. -->
    <property name="Chip" type="o" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- The number of the chip's output that it is. -->
    <property name="Channel" type="u" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- The logic level: debounced on an input, as driven on an output, and the last known while the chip is unavailable. Writing an input is InvalidArgs. -->
    <property name="Value" type="b" access="readwrite"/>
  </interface>

  <!-- At `/org/freedesktop/Backlight1/chip/NAME`. -->
  <interface name="org.freedesktop.Backlight1.Chip">
    <!-- The name in the config. -->
    <property name="Name" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- The `model` in the config. -->
    <property name="Model" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- `gpio`, `uart`, `pwm`, `gpio+pwm`, `uart+pwm`, `i2c` or `sysfs`. -->
    <property name="Transport" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
    <!-- For `model: kernel`, the name of the device that was last found, or the first four of a set, with `, ` between them. Otherwise empty. -->
    <property name="Device" type="s" access="read"/>
    <!-- False while the chip cannot be driven. The daemon keeps trying, at most 2 s apart. -->
    <property name="Available" type="b" access="read"/>
    <!-- The latest error, with its remedy. It stays after the chip has recovered. -->
    <property name="LastError" type="s" access="read"/>
    <!-- Counts of `writes` that changed the chip, `retries` of pulses or transfers, `resets`, and `errors` that retrying did not mend. A pattern's writes are announced only with the next other change. -->
    <property name="Statistics" type="a{st}" access="read">
      <annotation name="org.qtproject.QtDBus.QtTypeName" value="QMap&lt;QString,qulonglong&gt;"/>
    </property>
    <!-- An estimate: `off`, `1x`, `1.33x`, `1.5x` or `2x`; `none` on a chip without a pump. With `unknown` there is no estimate, and the next two are 0. -->
    <property name="PumpMode" type="s" access="read"/>
    <!-- An estimate of the power drawn from the supply. -->
    <property name="PowerMilliwatts" type="d" access="read"/>
    <!-- An estimate of the share of that power that reaches the LEDs. -->
    <property name="Efficiency" type="d" access="read"/>
    <!-- Reads the chip's registers over its bus, between two writes. Empty for a chip that has none. There are no options yet. -->
    <method name="ReadRegisters">
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="registers" type="au" direction="out"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.In0" value="QVariantMap"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.Out0" value="QList&lt;uint&gt;"/>
    </method>
    <!-- Resets the chip, then sends its levels again. The light may go dark for a moment. -->
    <method name="Reset"/>
  </interface>

  <!-- On chip objects, when the chips are emulated. It answers from the emulated chip's state, never from the driver's. -->
  <interface name="org.freedesktop.Backlight1.Emulator">
    <!-- The mean current in each LED output of the chip. -->
    <method name="Currents">
      <arg name="milliamps" type="ad" direction="out"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.Out0" value="QList&lt;double&gt;"/>
    </method>
    <!-- For `model: kernel`, the colour of each output: `red`, `green`, `blue` or an empty string. Empty on the other chips. -->
    <method name="Colors">
      <arg name="colors" type="as" direction="out"/>
    </method>
    <!-- An N64L1603's 24 registers; empty on the other chips. -->
    <method name="Registers">
      <arg name="registers" type="ay" direction="out">
        <annotation name="org.gtk.GDBus.C.ForceGVariant" value="true"/>
      </arg>
    </method>
    <!-- The latest edges at its control wire: monotonic time in ns, and the new level. -->
    <method name="Edges">
      <arg name="edges" type="a(tb)" direction="out"/>
      <annotation name="org.qtproject.QtDBus.QtTypeName.Out0" value="QList&lt;QPair&lt;qulonglong,bool&gt;&gt;"/>
    </method>
    <!-- The pump's mode, or `none`, `off`, `icon`, `undervoltage`, `overvoltage`, `thermal`, `reset` or `unplugged`. -->
    <method name="Condition">
      <arg name="condition" type="s" direction="out"/>
    </method>
    <!-- The most recent 1,000 broken timing and protocol rules. -->
    <method name="Violations">
      <arg name="violations" type="as" direction="out"/>
    </method>
    <!-- Causes a fault. The emulator's page lists them. -->
    <method name="Inject">
      <arg name="fault" type="s" direction="in"/>
      <arg name="value" type="d" direction="in"/>
    </method>
  </interface>
</node>
