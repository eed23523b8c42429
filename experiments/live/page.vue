<template>
  <div class="sympatry" :class="{ 'sympatry-busy': busy }" data-lm-suppress-shortcuts="true">
    <div class="sympatry-side">
      <label class="sympatry-menu">
        <b>Example</b>
        <select :value="chosen || controls.example" @change="choose($event.target.value)">
          <optgroup v-for="[group, titles] in menu" :key="group" :label="group">
            <option v-for="[name, title] in titles" :key="name" :value="name">{{ title }}</option>
          </optgroup>
        </select>
      </label>
      <div class="sympatry-controls" v-if="controls.groups">
        <template v-for="group in controls.groups">
          <div v-if="!group.folded || unfolded || group.controls.some(c => c.moved)" class="sympatry-group">
            <b v-if="group.controls[0].label">{{ group.heading }}</b>
            <div v-for="control in group.controls" :key="control.key" class="sympatry-control">
              <span :title="control.spoken" :class="{ 'sympatry-alone': !control.label }">{{ control.label || group.heading }}</span>
              <input type="range" :aria-label="control.spoken" :aria-valuetext="shown(control)"
                :max="control.stops.length - 1" :value="position(control)"
                @input="draft(control, control.stops[$event.target.value])" @change="commit(control)">
              <input type="text" spellcheck="false" :aria-label="control.spoken" :data-key="control.key"
                :class="{ 'sympatry-moved': control.moved }" :value="shown(control)"
                @input="draft(control, $event.target.value)"
                @keydown.enter="commit(control)" @blur="commit(control)">
            </div>
            <p v-if="group.hint" class="sympatry-note">{{ group.hint }}</p>
          </div>
        </template>
        <p v-if="controls.left_out" class="sympatry-note">{{ controls.left_out }}</p>
        <div class="sympatry-buttons">
          <button v-if="controls.groups.some(g => g.folded)" @click="unfolded = !unfolded">{{ unfolded ? "Fewer" : "More" }} parameters</button>
          <button :disabled="!controls.moved" @click="request('restore')">Restore values</button>
        </div>
      </div>
    </div>

    <div class="sympatry-stage">
      <!-- First, so that no caption moves a button from under the pointer. -->
      <div class="sympatry-buttons">
        <button class="sympatry-main" @click="request(moving ? 'pause' : 'play')">{{ moving ? "Pause" : "Play" }}</button>
        <button @click="request('step')">Step</button>
        <button @click="request('reset')">Reset</button>
        <button v-if="repeats.progress" @click="request('stop')">Stop the runs</button>
        <button v-else class="sympatry-main" @click="repeat">Run {{ runs }} times</button>
        <span class="sympatry-status">{{ busy && restarting ? "Working…" : frame.status }}</span>
      </div>
      <p v-if="answer.notice" class="sympatry-warning" role="alert">{{ answer.notice }}</p>
      <p v-if="outlook.refusal" class="sympatry-refusal" role="alert">{{ outlook.refusal }}</p>
      <p class="sympatry-caption" aria-live="polite">{{ outlook.caption }}</p>
      <p v-if="outlook.summary" class="sympatry-summary sympatry-note">{{ outlook.summary }}</p>
      <p v-for="warning in [...(outlook.notes || []), ...(frame.warnings || [])]" class="sympatry-warning">{{ warning }}</p>
      <div v-if="frame.table" class="sympatry-table sympatry-now">
        <table>
          <tr>
            <th v-for="(heading, column) in frame.table.headings">
              <span v-if="frame.table.colours[column]" :style="{ color: frame.table.colours[column] }">●</span> {{ heading }}
            </th>
          </tr>
          <tr v-for="row in frame.table.rows"><td v-for="cell in row">{{ cell }}</td></tr>
        </table>
      </div>
      <div v-if="frame.panels" class="sympatry-panels" :class="'sympatry-panels-' + frame.panels.length">
        <img v-for="[title, source] in frame.panels" :src="source" :alt="title">
      </div>
      <p class="sympatry-note">{{ outlook.footnote }}</p>

      <section ref="repeats" class="sympatry-repeats" :class="'sympatry-' + (repeats.verdict || 'none')">
        <p v-if="repeats.progress" role="status">{{ repeats.progress }}…</p>
        <p v-if="repeats.refusal" class="sympatry-refusal" role="alert">{{ repeats.refusal }}</p>
        <template v-if="repeats.verdict">
          <p class="sympatry-verdict">{{ repeats.headline }}</p>
          <p v-for="sentence in repeats.sentences">{{ sentence }}</p>
          <div class="sympatry-table">
            <table>
              <tr v-for="(row, line) in repeats.table">
                <template v-for="(cell, column) in row">
                  <th v-if="!line">{{ cell }}</th>
                  <td v-else><span v-if="!column" :style="{ color: repeats.colours[line - 1] }">● </span>{{ cell }}</td>
                </template>
              </tr>
            </table>
          </div>
          <div class="sympatry-panels sympatry-panels-2">
            <img v-for="[title, source] in repeats.panels" :src="source" :alt="title">
          </div>
        </template>
      </section>

      <div class="sympatry-model">
        <section class="sympatry-statement" v-if="statement.equations">
          <b>Equation</b>
          <div class="sympatry-formulas">
            <template v-for="line in statement.equations">
              <img v-if="line.source" :src="line.source" :alt="line.text">
              <pre v-else>{{ line.text }}</pre>
            </template>
          </div>
          <b>{{ statement.heading }}</b>
          <div class="sympatry-events"><p v-for="line in statement.events">{{ line }}</p></div>
          <p class="sympatry-note">{{ statement.note }}</p>
        </section>
        <section class="sympatry-typing">
          <label>
            <b>Type an equation or events</b>
            <textarea v-model="typed" rows="4" spellcheck="false" autocapitalize="off"
              placeholder="dN/dt = r*N*(1 - N/K)" @keydown.ctrl.enter.stop="request('type', '', typed)"></textarea>
          </label>
          <pre v-if="answer.mistake" class="sympatry-refusal sympatry-mistake" role="alert"><span>{{ answer.mistake.split("\n")[0] }}</span>{{ answer.mistake.split("\n").slice(1).join("\n") }}</pre>
          <p v-if="answer.found" class="sympatry-found">{{ answer.found }}</p>
          <div class="sympatry-buttons">
            <button class="sympatry-main" @click="request('type', '', typed)">Use this model</button>
            <button v-if="controls.typed" @click="request('type')">Back to the example</button>
          </div>
          <p class="sympatry-note">
            One to a line: equations such as <code>dN/dt = r*N - a*N*P</code>, or events such as
            <code>S + I -> 2 I : beta*S*I</code>. Each new name becomes a parameter with a control.
          </p>
        </section>
      </div>
      <div class="sympatry-buttons sympatry-downloads">
        <b>Download</b>
        <button :disabled="!frame.panels" @click="download('run')">This run (CSV)</button>
        <button :disabled="!repeats.verdict" @click="download('repeats')">The {{ runs }} runs (CSV)</button>
        <button :disabled="!outlook.has_scenario" @click="download('scenario')">Scenario (TOML)</button>
      </div>
    </div>
  </div>
</template>

<script>
// Everything from the server is shown as text or as an image's source, and never as HTML.
module.exports = {
  data() {
    // `drafts` are what is being typed or dragged, which a new frame must not overwrite.
    return { drafts: {}, typed: "", chosen: "", unfolded: false, asked: 0, restarting: false, awaited: 0, scrolls: false };
  },
  computed: {
    busy() {
      return this.asked > (this.answer.count || 0);
    },
    moving() {
      return this.frame.moving && !this.chosen;
    },
  },
  mounted() {
    this.asked = this.answer.count || 0;
    this.typed = this.controls.text || "";
    if (this.in_address) {
      window.addEventListener("hashchange", this.open);
      this.open();
    }
  },
  destroyed() {
    window.removeEventListener("hashchange", this.open);
  },
  watch: {
    controls(now, before) {
      if (now.text !== before.text || now.example !== before.example) this.typed = now.text;
      if (this.in_address) history.replaceState(history.state, "", "#" + now.address);
    },
    answer() {
      if (this.busy) return;
      this.asked = this.answer.count;
      this.chosen = "";
      this.restarting = false;
      for (const [key, draft] of Object.entries(this.drafts)) if (draft.sent) this.$delete(this.drafts, key);
    },
    repeats(now) {
      if (!this.scrolls || !(now.verdict || now.refusal)) return;
      this.scrolls = false;
      // After its pictures have taken their room.
      setTimeout(() => this.$refs.repeats.scrollIntoView({ block: "nearest" }), 100);
    },
  },
  methods: {
    request(action, key = "", text = "") {
      this.asked = Math.max(this.asked, this.answer.count || 0) + 1;
      this.restarting ||= ["open", "choose", "set", "type", "restore", "reset"].includes(action);
      this.ask([action, key, text]);
    },
    open() {
      this.request("open", "", window.location.hash.slice(1));
    },
    choose(name) {
      this.chosen = name;
      this.request("choose", "", name);
    },
    repeat() {
      this.scrolls = true;
      this.request("repeat");
    },
    // The prefix keeps a parameter called `constructor` from meeting that of JavaScript's objects.
    draftOf(control) {
      return this.drafts["of " + control.key];
    },
    shown(control) {
      return (this.draftOf(control) || control).text;
    },
    position(control) {
      const value = Number(this.shown(control)) || 0;
      const gaps = control.stops.map((stop) => Math.abs(stop - value));
      return gaps.indexOf(Math.min(...gaps));
    },
    draft(control, text) {
      this.$set(this.drafts, "of " + control.key, { text, sent: false });
    },
    commit(control) {
      const draft = this.draftOf(control);
      if (!draft || draft.sent) return;
      draft.sent = true;
      this.request("set", control.key, draft.text);
    },
    download(kind) {
      this.awaited += 1;
      this.request("download", kind);
    },
    jupyter_save(name, buffers) {
      // A notebook may have several views of one page, and only one of them asked.
      if (!this.awaited) return;
      this.awaited -= 1;
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob(buffers));
      link.download = name;
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
};
</script>
