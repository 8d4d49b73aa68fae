import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { isRecord, messageOf } from '@stocktake/core';

export interface ExecPlugin {
  apiVersion: string;
  command: string;
  args?: string[] | null;
  env?: { name: string; value: string }[] | null;
  installHint?: string;
  interactiveMode?: 'Never' | 'IfAvailable' | 'Always';
  provideClusterInfo?: boolean;
}

export interface ExecCredential {
  token?: string;
  clientCertificateData?: string;
  clientKeyData?: string;
  expirationTimestamp?: string;
}

function statusIn(output: string): ExecCredential | undefined {
  try {
    const { status } = JSON.parse(output) as { status?: unknown };
    return isRecord(status) && (status.token || status.clientCertificateData) ? status : undefined;
  } catch {
    // The error would quote the output, which may hold a credential.
    return undefined;
  }
}

/** Runs a credential plugin as kubectl does. Its prompts go to our standard error. */
export async function runPlugin(plugin: ExecPlugin, cluster: object): Promise<ExecCredential> {
  const { apiVersion, command, interactiveMode, installHint } = plugin;
  const fail = (problem: string, cause?: unknown) =>
    new Error(`kubeconfig: the plugin ${command} ${problem}`, { cause });
  const interactive = interactiveMode !== 'Never' && process.stdin.isTTY === true;
  if (interactiveMode === 'Always' && !interactive)
    throw fail('needs a terminal: run this in one, or change its interactiveMode');
  const info = {
    apiVersion,
    kind: 'ExecCredential',
    spec: { interactive, ...(plugin.provideClusterInfo && { cluster }) },
  };
  const child = spawn(command, plugin.args ?? [], {
    stdio: [interactive ? 'inherit' : 'ignore', 'pipe', 'inherit'],
    env: {
      ...process.env,
      ...Object.fromEntries((plugin.env ?? []).map(({ name, value }) => [name, value])),
      KUBERNETES_EXEC_INFO: JSON.stringify(info),
    },
  });
  const [output] = await Promise.all([text(child.stdout), once(child, 'exit')]).catch(
    (cause: unknown) => {
      throw fail(
        `cannot be run (${messageOf(cause)}): ${installHint ?? 'install it, or mend exec.command'}`,
        cause,
      );
    },
  );
  if (child.exitCode !== 0)
    throw fail(`failed with ${child.exitCode ?? child.signalCode}: see what it printed`);
  const status = statusIn(output);
  if (status) return status;
  throw fail('printed no ExecCredential with status.token or status.clientCertificateData');
}
