// Runs virtual vehicles of vda-5050-lib until standard input ends. floor.py gives the settings.
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const { brokerUrl, manufacturer, vehicles } = JSON.parse(require("fs").readFileSync(process.argv[2]));

process.stdin.on("end", () => process.exit()).resume();
Promise.all(
  Object.entries(vehicles).map(([serialNumber, options]) =>
    new AgvController(
      { manufacturer, serialNumber },
      { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl } },
      { agvAdapterType: VirtualAgvAdapter, publishVisualizationInterval: 200 / options.timeLapse },
      { tickRate: 20 * options.timeLapse, ...options },
    ).start(),
  ),
).then(
  () => console.log("ready"),
  (error) => {
    console.error(`The virtual vehicles cannot reach ${brokerUrl}: ${error}`);
    process.exit(1);
  },
);
