// The element's shadow tree. Nothing from a stream or a page is ever put into this markup.

export const ICONS = {
  play: "M8 5v14l11-7z",
  pause: "M6 5h4v14H6zm8 0h4v14h-4z",
  loud: "M3 9h4l5-4v14l-5-4H3zm11.5-1a5 5 0 0 1 0 8zm0-4.5a9 9 0 0 1 0 17v-2.1a7 7 0 0 0 0-12.8z",
  silent: "M3 9h4l5-4v14l-5-4H3zm12 0 1-1 3 3 3-3 1 1-3 3 3 3-1 1-3-3-3 3-1-1 3-3z",
  subtitles: "M3 5h18v14H3zm3 6v2h4v-2zm6 0v2h6v-2zm-6 4v2h8v-2zm10 0v2h2v-2z",
  expand: "M4 4h6v2H6v4H4zm10 0h6v6h-2V6h-4zM4 14h2v4h4v2H4zm14 0h2v6h-6v-2h4z",
  shrink: "M8 4h2v6H4V8h4zm6 0h2v4h4v2h-6zM4 14h6v6H8v-4H4zm10 0h6v2h-4v4h-2z",
};

const ICON = `<svg viewBox="0 0 24 24" aria-hidden="true"><path></path></svg>`;

export const MARKUP = `
  <div id="stage" tabindex="0" role="group" aria-label="Video player">
    <canvas id="picture" aria-hidden="true"></canvas>
    <img id="poster" alt="" hidden>
    <div id="subtitles" part="subtitles"></div>
    <div id="spinner" role="progressbar" aria-label="Loading" hidden></div>
    <p id="notice" role="status"></p>
    <div id="failure" hidden><p id="message" role="alert"></p><button id="retry" type="button">Try again</button></div>
    <div id="bar" part="controls">
      <div id="preview" part="preview" aria-hidden="true" hidden></div>
      <button id="play" type="button">${ICON}</button>
      <input id="seek" type="range" aria-label="Seek" min="0" max="0" value="0">
      <span id="time"></span>
      <button id="mute" type="button" hidden>${ICON}</button>
      <input id="volume" type="range" aria-label="Volume" min="0" max="1" step="0.01" hidden>
      <select id="speed" aria-label="Speed" title="Speed"></select>
      <button id="captions" type="button" hidden>${ICON}</button>
      <button id="fullscreen" type="button">${ICON}</button>
    </div>
  </div>
  <video id="tracks" hidden></video>`;

export const STYLE = `
  :host { display: inline-block; position: relative; max-width: 100%; background: #000; vertical-align: top; }
  :host([hidden]), [hidden], :host([nocontrols]) #bar, #notice:empty { display: none !important; }
  #stage {
    position: absolute; inset: 0; overflow: hidden; container-type: size; color: #fff; outline: none;
    font: 14px/1.4 system-ui, sans-serif; color-scheme: dark;
  }
  #stage:focus-visible::after { content: ""; position: absolute; inset: 0; border: 2px solid #7cb8ff; pointer-events: none; }
  #picture { position: absolute; }
  #poster { position: absolute; width: 100%; height: 100%; object-fit: contain; background: #000; }
  #subtitles {
    position: absolute; inset: 4% 4% max(4%, 48px); display: flex; flex-direction: column; justify-content: end;
    font-size: max(12px, 4.5cqh); line-height: 1.3; pointer-events: none; transition: bottom .25s;
  }
  .idle #subtitles, :host([nocontrols]) #subtitles { bottom: 4%; }
  #subtitles p { margin: 0; white-space: pre-line; overflow-wrap: anywhere; }
  #subtitles .high { order: -1; margin-bottom: auto; }
  #subtitles span { padding: 0 .3em; background: #000c; -webkit-box-decoration-break: clone; box-decoration-break: clone; }
  #preview { position: absolute; bottom: 40px; border-radius: 4px; overflow: hidden; background: #000c; pointer-events: none; }
  #preview canvas { display: block; width: 100%; }
  #preview::after { content: attr(data-time); display: block; text-align: center; font-variant-numeric: tabular-nums; }
  #bar {
    position: absolute; inset: auto 0 0; display: flex; align-items: center; gap: 8px; padding: 14px 6px 4px;
    background: linear-gradient(transparent, #000c); transition: opacity .25s;
  }
  .idle { cursor: none; }
  .idle #bar:not(:hover, :has(:focus-visible)) { opacity: 0; }
  button, select { border: 0; border-radius: 6px; background: none; color: inherit; font: inherit; cursor: pointer; }
  button:hover, select:hover { background: #fff3; }
  button:focus-visible, input:focus-visible, select:focus-visible { outline: 2px solid #7cb8ff; }
  #bar button { flex: none; width: 36px; height: 36px; padding: 6px; }
  svg { display: block; fill: currentColor; fill-rule: evenodd; }
  input { min-width: 0; height: 24px; margin: 0; accent-color: #7cb8ff; cursor: pointer; }
  #seek { flex: 1; }
  #volume { width: 72px; }
  #speed { height: 36px; padding: 0 4px; appearance: none; text-align: center; }
  option { background: #222; }
  #captions[aria-pressed="false"] { opacity: .6; }
  #time { font-variant-numeric: tabular-nums; white-space: nowrap; }
  @container (width < 520px) { #volume { display: none; } #bar { gap: 4px; } }
  @container (width < 400px) { #speed { display: none; } }
  @container (width < 320px) { #time { display: none; } }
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
  @media (prefers-reduced-motion) { #spinner { animation: appear 0s .3s forwards; } #bar, #subtitles { transition: none; } }`;
