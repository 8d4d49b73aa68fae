import { isRecord, jsonEqual, TerminalError, type KubeObject } from '@stocktake/core';
import {
  fromModel,
  isBuiltin,
  isZeroValue,
  mergeConditions,
  stampCondition,
  type Condition,
  type ConditionReport,
  type Controller,
  type Resource,
} from '@stocktake/declarations';
import { StatusOwners } from './status-owners.ts';
import { declares, hasStatus, statusOf, type Status } from './status.ts';
import { stallFor } from './validation.ts';
import { nextConditions } from './verdicts.ts';

type Fields = Record<string, unknown>;

/** What one controller wants of a status. It can be applied to any later version, whatever others wrote meanwhile. */
export interface StatusChange {
  /** Replace the fields that are this controller's. */
  fields?: Fields;
  /**
   * Only these top-level fields change. `fields` has the others too, as they were known, for a
   * status-writer of a release that always replaces them all.
   */
  only?: string[];
  conditions?: Condition[];
  verdict?: Condition[];
  observedGeneration?: number;
}

export interface StatusUpdate {
  status?: object;
  addToStatus?: object;
  /** Stored values that `status` must not erase. */
  keptFields?: Fields;
  conditions?: ConditionReport[];
  /** Dropped where the status has no place for it. */
  verdict?: ConditionReport[];
  /** The generation has been dealt with: carried out, or found to be impossible. */
  isFinal?: boolean;
}

function assertPlaceFor(resource: Resource, update: StatusUpdate): void {
  const { status = update.addToStatus, conditions } = update;
  const refuse = (field: string, fix: string) => {
    const problem = isBuiltin(resource) && `a ${resource.kind} has no ${field}: leave it out`;
    throw new TerminalError('InvalidResult', `result.${field}: ${problem || fix}`);
  };
  if (conditions?.length && !declares(resource, 'conditions'))
    refuse('conditions', `spread standardStatus into ${resource.kind}'s status schema`);
  if (status && !hasStatus(resource))
    refuse('status', `give ${resource.kind} a status in defineResource or externalResource`);
}

/** Gives a status's fields as its schema has them. With `only`, a fault in any other is let pass. */
function checkedFields(resource: Resource, status: object, kept: Status, only?: string[]): Fields {
  const own = (['conditions', 'observedGeneration'] as const).filter((it) =>
    declares(resource, it),
  );
  const whole = {
    ...fromModel<Fields>(status),
    ...Object.fromEntries(own.map((it) => [it, kept[it]])),
  };
  const parsed = resource.definition?.status?.safeParse(whole);
  const issues = parsed?.error?.issues.filter(
    ({ path }) => only?.includes(String(path[0])) ?? true,
  );
  if (issues?.length) throw stallFor(issues, 'result.status', 'InvalidResult');
  const fields = (parsed?.data ?? whole) as Fields;
  for (const name of own) delete fields[name];
  return fields;
}

function fieldsOf(
  resource: Resource,
  object: KubeObject,
  { status, addToStatus, keptFields }: StatusUpdate,
  kept: Status,
): Pick<StatusChange, 'fields' | 'only'> | undefined {
  if (status) {
    const fields = checkedFields(resource, { ...status, ...addToStatus }, kept);
    return { fields: { ...fields, ...keptFields } };
  }
  const only = Object.keys(addToStatus ?? {});
  if (only.length === 0) return undefined;
  const whole = { ...statusOf(object), ...addToStatus };
  return { fields: checkedFields(resource, whole, kept, only), only };
}

/** The compiler lets a misspelt field pass beside a right one, and the schema would drop it in silence. */
function assertNoneDropped({ kind }: Resource, added: object = {}, fields: Fields = {}): void {
  for (const [name, value] of Object.entries(added)) {
    if (value === undefined || Object.hasOwn(fields, name)) continue;
    throw new TerminalError(
      'InvalidResult',
      `result.status.${name}: a ${kind}'s status has no such field to set: correct it, or add it to the schema`,
    );
  }
}

/** Checks what a reconcile says, and stamps its conditions. `undefined` for a kind with no status. */
export function changeOf(
  { for: { resource } }: Controller,
  object: KubeObject,
  update: StatusUpdate,
  now: Date,
): StatusChange | undefined {
  assertPlaceFor(resource, update);
  const { generation } = object.metadata;
  const change: StatusChange = {};
  const stamp = (report: ConditionReport) => stampCondition(report, generation, now);
  if (update.conditions?.length) change.conditions = update.conditions.map(stamp);
  if (update.verdict && declares(resource, 'conditions') && resource.status !== 'conditions') {
    // Ready means something of its own on a Pod or a Node.
    const mayBeSet = ({ type }: ConditionReport) => type !== 'Ready' || !isBuiltin(resource);
    change.verdict = update.verdict.filter(mayBeSet).map(stamp);
  }
  if (update.isFinal && declares(resource, 'observedGeneration'))
    change.observedGeneration = generation;
  const kept = { conditions: change.conditions ?? [], observedGeneration: generation };
  Object.assign(change, fieldsOf(resource, object, update, kept));
  assertNoneDropped(resource, update.addToStatus, change.fields);
  return Object.keys(change).length > 0 ? change : undefined;
}

const pick = (fields: Fields | undefined, names: readonly string[]): Fields =>
  Object.fromEntries(names.map((name) => [name, fields?.[name]]));

function fieldsAfter(
  earlier: StatusChange,
  later: StatusChange,
): Pick<StatusChange, 'fields' | 'only'> {
  if (!later.fields) return { fields: earlier.fields, only: earlier.only };
  if (!later.only || !earlier.fields) return { fields: later.fields, only: later.only };
  return {
    fields: { ...earlier.fields, ...pick(later.fields, later.only) },
    only: earlier.only && [...new Set([...earlier.only, ...later.only])],
  };
}

export function followedBy(
  earlier: StatusChange | undefined,
  later: StatusChange | undefined,
): StatusChange | undefined {
  if (!earlier || !later) return earlier ?? later;
  // A stall that the reconcile stated itself ends with the next verdict, like any other.
  const stays = ({ type }: Condition) => type !== 'Stalled' || !later.verdict;
  const conditions = mergeConditions(
    earlier.conditions?.filter(stays) ?? [],
    later.conditions ?? [],
  );
  return { ...earlier, ...later, ...fieldsAfter(earlier, later), conditions };
}

function overlaid(base: unknown, top: unknown): unknown {
  if (!isRecord(base) || !isRecord(top)) return top === undefined ? base : top;
  const entries = Object.entries(top).map(([key, part]) => [
    key,
    overlaid(Object.hasOwn(base, key) ? base[key] : undefined, part),
  ]);
  return { ...base, ...Object.fromEntries(entries) };
}

function without(fields: unknown, theirs: unknown): unknown {
  if (jsonEqual(fields, theirs)) return undefined;
  if (!isRecord(fields) || !isRecord(theirs)) return fields;
  return Object.fromEntries(
    Object.entries(fields).map(([key, it]) => [key, without(it, theirs[key])]),
  );
}

/** `{ ...object.status, mine }` repeats others' fields, which must not be put back after they have moved on. */
export function withoutTheirs(
  controller: Controller,
  stored: KubeObject,
  change: StatusChange | undefined,
): StatusChange | undefined {
  if (!change?.fields) return change;
  const theirs = new StatusOwners(controller, stored).theirFields();
  if (!theirs) return change;
  return { ...change, fields: (without(change.fields, theirs) as Fields | undefined) ?? {} };
}

/** A built-in kind stores no zero value, and gives a load balancer's address a default mode. */
function asStored(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(asStored);
  if (!isRecord(value)) return value;
  const says = ([key, part]: [string, unknown]) =>
    !isZeroValue(part) && !(key === 'ipMode' && part === 'VIP');
  return Object.fromEntries(
    Object.entries(value)
      .filter(says)
      .map(([key, it]) => [key, asStored(it)]),
  );
}

/** Tools take `Ready` to be of the observed generation, so that waits for whoever owns an older `Ready`. */
function nextGeneration(owners: StatusOwners, status: Status, wanted: number | undefined) {
  const ready = status.conditions?.find(({ type }) => type === 'Ready');
  const isBehind =
    ready?.status === 'True' && (ready.observedGeneration ?? Infinity) < (wanted ?? 0);
  return isBehind && (owners.isTheirs(ready) || owners.areConditionsInDoubt) ? undefined : wanted;
}

function nextFields(
  owners: StatusOwners,
  present: Status | undefined,
  { fields, only }: StatusChange,
): Status {
  if (!fields) return { ...present };
  const replaced = overlaid(owners.theirFields(), fields) as Status;
  return only ? { ...present, ...pick(replaced, only) } : { ...replaced };
}

/** The whole status that the object has once the change is made. */
export function applyChange(
  controller: Controller,
  object: KubeObject,
  change: StatusChange | undefined,
): Status | undefined {
  const present = statusOf(object);
  if (!change) return present;
  const { resource } = controller.for;
  const owners = new StatusOwners(controller, object);
  const next = nextFields(owners, present, change);
  if (declares(resource, 'conditions')) {
    const conditions = nextConditions(controller, owners, present?.conditions ?? [], change);
    const isStored = conditions.length > 0 || present?.conditions?.length === 0;
    next.conditions = isStored ? conditions : undefined;
  }
  if (declares(resource, 'observedGeneration'))
    next.observedGeneration =
      nextGeneration(owners, next, change.observedGeneration) ?? present?.observedGeneration;
  return isBuiltin(resource) && jsonEqual(asStored(next), asStored(present)) ? present : next;
}
