import fc from 'fast-check';
import { expect, vi } from 'vitest';
import {
  deployment,
  feedOf,
  inParallel,
  INVENTORY,
  manifestOf,
  sleep,
  subscription,
} from '../support/index.ts';

export const SEED = Number(process.env.CHAOS_SEED ?? 1);
const APP = { apiVersion: 'stocktake.dev/v1alpha1', kind: 'App' };
const DEPLOYMENT = { apiVersion: 'apps/v1', kind: 'Deployment' };
const SERVICE = { apiVersion: 'v1', kind: 'Service' };
const [SUBSCRIPTIONS, APPS] = [20, 8];

/** Objects that keep changing, each to a higher revision, so that progress can be told at any moment. */
export class World {
  /** The latest revision that the API server has accepted, by name. */
  revisions = new Map();
  deletions = [];
  #revision = 0;
  #watching = new AbortController();

  constructor(cluster, namespace) {
    Object.assign(this, { cluster, namespace });
    this.names = [...Array(SUBSCRIPTIONS + APPS).keys()].map((at) =>
      at < APPS ? `app-${at}` : `sub-${at}`,
    );
  }

  async create() {
    const { cluster, namespace } = this;
    for (const kind of [INVENTORY, DEPLOYMENT, SERVICE]) {
      await cluster.watch(kind, this.#watching.signal, (type, { metadata }) => {
        if (type === 'DELETED' && metadata.namespace === namespace)
          this.deletions.push(`${kind.kind} ${metadata.name}`);
      });
    }
    await inParallel(this.names.length, async (at) => {
      const name = this.names[at];
      await this.#change(name);
      if (at >= APPS)
        await cluster.create(subscription(namespace, name, [feedOf(deployment(namespace, name))]));
    });
    await this.caughtUp();
  }

  /** Changes objects in a seeded order until the returned function is called. */
  churn() {
    let isOn = true;
    const order = fc.sample(fc.noBias(fc.constantFrom(...this.names)), {
      seed: SEED,
      numRuns: 1000,
    });
    const done = (async () => {
      for (let step = 0; isOn; step++) {
        // The API server is one of the things that fail.
        await this.#change(order[step % order.length]).catch(() => undefined);
        await sleep(100);
      }
    })();
    return () => ((isOn = false), done);
  }

  /** Changes every object, and waits until all that was asked for so far has been done. */
  async caughtUp() {
    await inParallel(this.names.length, (at) => this.#change(this.names[at]), 4);
    const asked = new Map(this.revisions);
    const behind = async () => {
      const shown = await this.#shown();
      return [...asked].filter(
        ([name, { revision, generation }]) =>
          !(
            shown.get(name)?.revision >= revision &&
            (shown.get(name).generation ?? Infinity) >= generation
          ),
      );
    };
    await vi.waitFor(async () => expect(await behind()).toEqual([]), {
      timeout: 90_000,
      interval: 100,
    });
  }

  /** One child of each kind for each object, none ever deleted, and no status on an older generation. */
  async expectWhole() {
    const names = async (kind) =>
      (await this.#list(kind)).map(({ metadata }) => metadata.name).sort();
    const apps = this.names.slice(0, APPS);
    expect([await names(DEPLOYMENT), await names(SERVICE), await names(INVENTORY)]).toEqual([
      apps,
      apps,
      this.names.slice(APPS).sort(),
    ]);
    expect(this.deletions).toEqual([]);
    for (const { metadata, status } of await this.#list(APP))
      expect(status.observedGeneration).toBe(metadata.generation);
  }

  /** Gives a list that gets each inventory whose count falls from now on. */
  async watchForStepsBack() {
    const [highest, stepsBack] = [new Map(), []];
    await this.cluster.watch(INVENTORY, this.#watching.signal, (type, { metadata, spec }) => {
      if (type === 'ERROR' || metadata.namespace !== this.namespace) return;
      const count = spec.feeds[0].desiredReplicas;
      if (count < highest.get(metadata.name)) stepsBack.push(metadata.name);
      highest.set(metadata.name, count);
    });
    return stepsBack;
  }

  stop() {
    this.#watching.abort();
  }

  #list(kind) {
    return this.cluster.list(kind, { namespace: this.namespace });
  }

  #turns = new Map();

  /** One at a time for each name, so that revisions arrive in order. */
  #change(name) {
    const turn = (this.#turns.get(name) ?? Promise.resolve())
      .catch(() => undefined)
      .then(async () => {
        const { namespace } = this;
        const revision = ++this.#revision;
        const app = {
          ...APP,
          metadata: { namespace, name },
          spec: { deployment: { image: 'shop', replicas: revision } },
        };
        const { metadata } = await this.cluster.apply(
          name.startsWith('app') ? app : manifestOf(deployment(namespace, name, revision)),
        );
        this.revisions.set(name, { revision, generation: metadata.generation });
      });
    this.#turns.set(name, turn);
    return turn;
  }

  async #shown() {
    const [inventories, deployments, apps] = await Promise.all(
      [INVENTORY, DEPLOYMENT, APP].map((kind) => this.#list(kind)),
    );
    const generationOf = (name) =>
      apps.find(({ metadata }) => metadata.name === name).status?.observedGeneration ?? 0;
    return new Map([
      ...inventories.map(({ metadata, spec }) => [
        metadata.name,
        { revision: spec.feeds[0].desiredReplicas },
      ]),
      ...deployments.map(({ metadata: { name }, spec }) => [
        name,
        { revision: spec.replicas, generation: generationOf(name) },
      ]),
    ]);
  }
}
