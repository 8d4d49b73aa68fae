import { COLD, fromCold, STOCKTAKE } from './compare.ts';
import type { Hub } from './hub.ts';
import { serveOnLoopback } from './loopback-server.ts';
import { Report } from './report.ts';
import { usageOf } from './usage.ts';

/** The collector only counts bytes, as a real one would run on other cores than ours. */
export async function tracingCost(hub: Hub, runs: number): Promise<void> {
  const report = new Report(`Tracing, ${hub.size} Subscriptions`);
  let bytes = 0;
  const collector = await serveOnLoopback((request, response) => {
    request.on('data', (chunk: Buffer) => (bytes += chunk.length)).on('end', () => response.end());
  });
  const settings = { Off: {}, On: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url } };
  for (let run = 0; run < runs; run++) {
    for (const [name, env] of Object.entries(settings)) {
      bytes = 0;
      const { daemon, seconds } = await fromCold(hub, { ...STOCKTAKE, env });
      const { cpuSeconds } = usageOf(daemon.pid);
      await daemon.stop();
      report.add(name, {
        [COLD]: seconds,
        'CPU from cold (s)': cpuSeconds,
        'Spans sent (MiB)': bytes / 2 ** 20,
      });
    }
  }
  collector.close();
  report.print();
}
