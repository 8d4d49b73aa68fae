import { spawnSync } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import {
  Daemon,
  freePort,
  LOOPBACK,
  removeFolder,
  temporaryFolder,
  unpackDebianPackages,
} from '@stocktake/control-plane';

export interface Prometheus {
  query(expression: string): Promise<{ metric: Record<string, string>; value: [number, string] }[]>;
  /** Replaces the addresses that are scraped. */
  scrape(addresses: string[]): Promise<void>;
  stop(): Promise<void>;
}

export const canGetPrometheus = spawnSync('apt-get', ['--version']).status === 0;

export async function prometheusProgram(): Promise<string> {
  return join(await unpackDebianPackages(['prometheus'], ['prometheus']), 'prometheus');
}

/** A real Prometheus that scrapes every three seconds. Its targets get these labels. */
export async function startPrometheus(
  rules: string,
  labels: Record<string, string>,
): Promise<Prometheus> {
  const [dir, address] = [temporaryFolder('prometheus'), `${LOOPBACK}:${await freePort()}`];
  const scrape = (targets: string[]) =>
    writeFile(join(dir, 'targets.json'), JSON.stringify([{ targets, labels }]));
  const config = {
    global: { scrape_interval: '3s', scrape_timeout: '3s', evaluation_interval: '1s' },
    rule_files: ['rules.yaml'],
    scrape_configs: [
      { job_name: 'roles', file_sd_configs: [{ files: ['targets.json'], refresh_interval: '1s' }] },
    ],
  };
  await Promise.all([
    scrape([]),
    writeFile(join(dir, 'rules.yaml'), rules),
    writeFile(join(dir, 'config.yaml'), JSON.stringify(config)),
  ]);
  const daemon = new Daemon('prometheus', [
    await prometheusProgram(),
    `--config.file=${join(dir, 'config.yaml')}`,
    `--storage.tsdb.path=${join(dir, 'data')}`,
    `--web.listen-address=${address}`,
  ]);
  await daemon.waitUntil(async () => (await fetch(`http://${address}/-/ready`)).ok);
  return {
    scrape,
    async query(query) {
      const response = await fetch(
        `http://${address}/api/v1/query?${new URLSearchParams({ query }).toString()}`,
      );
      const { data, error } = (await response.json()) as { data?: { result: [] }; error?: string };
      if (!data) throw new Error(`${query}: ${error}`);
      return data.result;
    },
    stop: () => daemon.stop('SIGKILL').then(() => removeFolder(dir)),
  };
}
