// Time and rates in words: in steps, or on a site in metres and seconds, where a step is a second.

const IN_STEPS = {
  clockName: "step",
  clock: String,
  moment: (step) => `step ${step}`,
  span: (steps) => `${steps} steps`,
  age: String,
  speed: (steps) => `${steps} step${steps === 1 ? "" : "s"}/s`,
  usualSpeed: 5,
  recent: 200, // Over which rates are taken, as on the metrics topic
  ticks: [10, 20, 50, 100, 200],
  rate: { unit: "a step", factor: 1, decimals: 2 },
  time: { unit: "steps", factor: 1, decimals: 0 },
};

const IN_SECONDS = {
  clockName: "time",
  clock: sayClock,
  moment: sayClock,
  span: sayDuration,
  age: sayDuration,
  speed: (factor) => `${factor}×`,
  usualSpeed: 10,
  recent: 1800,
  ticks: [10, 30, 60, 120, 300],
  rate: { unit: "an hour", factor: 3600, decimals: 0 },
  time: { unit: "seconds", factor: 1, decimals: 0 },
};

function sayClock(seconds) {
  const [hours, ...rest] = [3600, 60, 1].map((unit) => Math.floor(Math.max(0, seconds) / unit));
  return [hours, ...rest.map((part) => String(part % 60).padStart(2, "0"))].join(":");
}

// In the two largest units.
function sayDuration(seconds) {
  const parts = sayClock(seconds).split(":");
  const words = parts.map((part, index) => +part && `${+part} ${["h", "min", "s"][index]}`);
  return (words[0] ? words.slice(0, 2) : words).filter(Boolean).join(" ") || "0 s";
}
