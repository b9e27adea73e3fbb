// Three sounds that cannot be confused. They loop in the audio engine, so they need no timer.

const RATE_HZ = 22_050;

// Notes are [start in seconds, length in seconds, pitch in Hz].
const SOUNDS = {
  // A siren: two notes with no pause.
  seizure: {
    periodS: 0.6,
    level: 1,
    notes: [
      [0, 0.3, 1760],
      [0.3, 0.3, 1397],
    ],
  },
  // Quick and high.
  alarm: {
    periodS: 2,
    level: 0.9,
    notes: [0, 0.2, 0.4, 0.8, 1].map((start, n) => [start, 0.15, n < 3 ? 988 : 1319]),
  },
  // Slow and falling.
  fault: {
    periodS: 4,
    level: 0.7,
    notes: [
      [0, 0.45, 523],
      [0.55, 0.7, 392],
    ],
  },
};

export class Speaker {
  #context = new AudioContext();
  #playing = null;
  #source = null;

  constructor() {
    // Otherwise an iPhone's silent switch would silence warnings too.
    if (navigator.audioSession) navigator.audioSession.type = "playback";
    // A browser lets a page make sound only after someone has touched it.
    for (const gesture of ["click", "keyup"])
      addEventListener(gesture, () => this.#context.resume());
  }

  get blocked() {
    return this.#context.state !== "running";
  }

  /** `name` is "seizure", "alarm", "fault" or null. */
  play(name) {
    if (name === this.#playing) return;
    this.#playing = name;
    this.#source?.stop();
    this.#source =
      name &&
      new AudioBufferSourceNode(this.#context, { buffer: synthesise(SOUNDS[name]), loop: true });
    this.#source?.connect(this.#context.destination);
    this.#source?.start();
  }
}

function synthesise({ periodS, level, notes }) {
  const buffer = new AudioBuffer({ length: Math.ceil(periodS * RATE_HZ), sampleRate: RATE_HZ });
  const samples = buffer.getChannelData(0);
  for (const [startS, lengthS, pitchHz] of notes) {
    const first = Math.round(startS * RATE_HZ);
    for (let n = 0; n < lengthS * RATE_HZ; n++) {
      const t = n / RATE_HZ;
      const phase = 2 * Math.PI * pitchHz * t;
      const envelope = Math.min(1, t / 0.01, (lengthS - t) / 0.03);
      // Harmonics carry on a phone's small speaker.
      samples[first + n] =
        level *
        envelope *
        (0.6 * Math.sin(phase) + 0.25 * Math.sin(2 * phase) + 0.15 * Math.sin(3 * phase));
    }
  }
  return buffer;
}
