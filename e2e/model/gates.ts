// Stands between the real roles and the real servers, and lets a scheduler say when things arrive.
import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { KubeApi } from '@stocktake/kube';

const EXPIRED = JSON.stringify({ type: 'ERROR', object: { code: 410, reason: 'Expired' } });
const REPLAYED = 3;

export class Gates {
  isOpen = false;
  /** Requests that have been sent and not yet answered. */
  inFlight = 0;
  writes = 0;
  lastActivity = performance.now();
  #watches = new Set();

  constructor(scheduler) {
    this.scheduler = scheduler;
  }

  async pass(label) {
    this.lastActivity = performance.now();
    if (!this.isOpen) await this.scheduler.schedule(Promise.resolve(), label);
    this.lastActivity = performance.now();
  }

  /** An API whose watch events, writes and answers each wait their turn. A role that has `died` writes no more. */
  api(real, role, died?) {
    const open = async (request) => {
      if (request.query?.watch)
        return this.#watch(await real.transport.open(request), request.path);
      const label = `${role} ${request.method} ${request.path.split('/').slice(-2).join('/')}`;
      if (request.method !== 'GET') {
        await this.pass(`send ${label}`);
        died?.throwIfAborted();
        this.writes++;
      }
      this.inFlight++;
      const answer = real.transport.open(request);
      await answer.catch(() => undefined);
      this.inFlight--;
      await this.pass(`answer ${label}`);
      return answer;
    };
    const { server, defaultNamespace, credentials } = real.transport;
    return new KubeApi({
      open,
      server,
      defaultNamespace,
      credentials,
      apart: () => real.transport.apart(),
    });
  }

  /** Holds back each of our scripts that a consumer runs, and its answer. The first of a job is its delivery. */
  redis(client, role) {
    const define = client.defineCommand.bind(client);
    client.defineCommand = (name, definition) => {
      define(name, definition);
      if (!name.startsWith('stocktake')) return;
      const run = client[name].bind(client);
      client[name] = async (...args) => {
        await this.pass(`${role} script`);
        const answer = await run(...args);
        // It can die between a script and what it does about the answer.
        if (role === 'status-writer') await this.pass(`${role} answer`);
        return answer;
      };
    };
    return client;
  }

  /** As after a 410: what is still held back is never delivered. */
  expireWatches() {
    for (const watch of this.#watches) watch.expire();
  }

  /** As after a reconnect from an earlier position. */
  replayWatches() {
    for (const watch of this.#watches) watch.replay();
  }

  #watch(body, path) {
    const output = new PassThrough();
    const seen = [];
    let turn = Promise.resolve();
    const write = (line) =>
      void (output.writableEnded || output.destroyed || output.write(`${line}\n`));
    const queue = (line) =>
      (turn = turn
        .then(() => this.pass(`event ${path.split('/').at(-1)}`))
        .then(() => write(line)));
    const watch = {
      expire: () => (write(EXPIRED), output.end()),
      replay: () => seen.slice(-REPLAYED).forEach(queue),
    };
    this.#watches.add(watch);
    createInterface({ input: body })
      .on('line', (line) => line.includes('"BOOKMARK"') || (seen.push(line), queue(line)))
      .on('error', (error) => output.destroy(error))
      .on('close', () => void turn.then(() => output.end()));
    output.on('close', () => (this.#watches.delete(watch), body.destroy()));
    return output;
  }
}
