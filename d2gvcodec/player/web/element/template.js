// The element's shadow tree. Nothing from a stream or a page is ever put into this markup.

export const ICONS = {
  play: "M8 5v14l11-7z",
  pause: "M6 5h4v14H6zm8 0h4v14h-4z",
  expand: "M4 4h6v2H6v4H4zm10 0h6v6h-2V6h-4zM4 14h2v4h4v2H4zm14 0h2v6h-6v-2h4z",
  shrink: "M8 4h2v6H4V8h4zm6 0h2v4h4v2h-6zM4 14h6v6H8v-4H4zm10 0h6v2h-4v4h-2z",
};

const ICON = `<svg viewBox="0 0 24 24" aria-hidden="true"><path></path></svg>`;

export const MARKUP = `
  <div id="stage" tabindex="0" role="group" aria-label="Video player">
    <canvas aria-hidden="true"></canvas>
    <div id="spinner" role="progressbar" aria-label="Loading" hidden></div>
    <p id="notice" role="status"></p>
    <div id="failure" hidden><p role="alert"></p><button id="retry" type="button">Try again</button></div>
    <div id="bar" part="controls">
      <button id="play" type="button">${ICON}</button>
      <input id="seek" type="range" aria-label="Seek" min="0" max="0" value="0">
      <span id="time"></span>
      <button id="fullscreen" type="button">${ICON}</button>
    </div>
  </div>`;

export const STYLE = `
  :host { display: inline-block; position: relative; max-width: 100%; background: #000; vertical-align: top; }
  :host([hidden]), [hidden], :host([nocontrols]) #bar, #notice:empty { display: none !important; }
  #stage {
    position: absolute; inset: 0; overflow: hidden; container-type: size; color: #fff; outline: none;
    font: 14px/1.4 system-ui, sans-serif; color-scheme: dark;
  }
  #stage:focus-visible::after { content: ""; position: absolute; inset: 0; border: 2px solid #7cb8ff; pointer-events: none; }
  canvas { position: absolute; }
  #bar {
    position: absolute; inset: auto 0 0; display: flex; align-items: center; gap: 8px; padding: 14px 6px 4px;
    background: linear-gradient(transparent, #000c); transition: opacity .25s;
  }
  .idle { cursor: none; }
  .idle #bar:not(:hover, :has(:focus-visible)) { opacity: 0; }
  button { border: 0; border-radius: 6px; background: none; color: inherit; font: inherit; cursor: pointer; }
  button:hover { background: #fff3; }
  button:focus-visible, input:focus-visible { outline: 2px solid #7cb8ff; }
  #bar button { flex: none; width: 36px; height: 36px; padding: 6px; }
  svg { display: block; fill: currentColor; }
  #seek { flex: 1; min-width: 0; height: 24px; margin: 0; accent-color: #7cb8ff; cursor: pointer; }
  #time { font-variant-numeric: tabular-nums; white-space: nowrap; }
  @container (width < 260px) { #time { display: none; } }
  #notice { position: absolute; inset: 8px 8px auto; width: fit-content; margin: 0; padding: 4px 10px; border-radius: 6px; background: #000c; }
  #failure {
    position: absolute; inset: 0; display: grid; place-content: safe center; justify-items: center; gap: 12px;
    padding: 12px; overflow: auto; background: #111; text-align: center;
  }
  #failure p { margin: 0; }
  #retry { padding: 6px 14px; border: 1px solid #fff8; }
  #spinner {
    position: absolute; inset: 0; width: 36px; height: 36px; margin: auto; border: 4px solid #fff4; opacity: 0;
    border-top-color: #fff; border-radius: 50%; animation: spin 1s linear infinite, appear .2s .3s forwards;
  }
  @keyframes spin { to { rotate: 1turn; } }
  @keyframes appear { to { opacity: 1; } }
  @media (prefers-reduced-motion) { #spinner { animation: appear 0s .3s forwards; } #bar { transition: none; } }`;
