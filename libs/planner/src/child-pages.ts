// Plans a kind whose children are too many to hold at once. Only the writes are kept.
import type { KubeObject } from '@stocktake/core';
import type {
  ChildrenByNamespace,
  Controller,
  Owned,
  Reader,
  Source,
} from '@stocktake/declarations';
import type { ChildKnowledge } from './child-changes.ts';
import { childIndexOf, planChildren, type ChildPlan } from './children.ts';
import { ownedOrThrow } from './sources.ts';
import { wholeOrStall } from './unreadable.ts';

/** A cache that can give what `find` does in pages, and remembers none of them. */
export interface PagedReader extends Reader {
  findInPages?(from: Source, index: string, value: string): AsyncIterable<KubeObject[]>;
}

/** So many namespaces with no children yet are planned together. */
const NEW_NAMESPACES_AT_ONCE = 50;

/** Gives an object's children by namespace. A page's last namespace may go on in the next, so it is held back. */
export async function* pagesOfChildren(cache: PagedReader, owned: Owned, owner: KubeObject) {
  const where = [owned.source, ...childIndexOf(owned, owner)] as const;
  let page = new Map<string, KubeObject[]>();
  for await (const children of cache.findInPages?.(...where) ?? [await cache.find(...where)]) {
    const last = [...page].at(-1);
    if (last && page.size > 1) {
      page.delete(last[0]);
      yield page;
      page = new Map([last]);
    }
    for (const child of children) {
      const { namespace = '' } = child.metadata;
      if (!page.has(namespace)) page.set(namespace, []);
      page.get(namespace)?.push(wholeOrStall(child));
    }
  }
  if (page.size > 0) yield page;
}

/** Gives those pages, and then the wanted namespaces that have no children yet. */
async function* withNewNamespaces(
  pages: AsyncIterable<Map<string, KubeObject[]>>,
  namespaces: readonly string[],
) {
  const unseen = new Set(namespaces);
  for await (const page of pages) {
    for (const namespace of page.keys()) unseen.delete(namespace);
    yield page;
  }
  const empty = [...unseen].map((namespace): [string, KubeObject[]] => [namespace, []]);
  for (let at = 0; at < empty.length; at += NEW_NAMESPACES_AT_ONCE)
    yield new Map(empty.slice(at, at + NEW_NAMESPACES_AT_ONCE));
}

/** Gives a plan with one more kind's changes. At `maxWrites` it stops, and leaves the rest to the next reconcile. */
export async function planByNamespace(
  controller: Controller,
  owner: KubeObject,
  { earlier, wanted }: { earlier: ChildPlan; wanted: ChildrenByNamespace },
  knowledge: ChildKnowledge,
): Promise<ChildPlan> {
  const { cache, maxWrites = Infinity } = knowledge;
  const owned = ownedOrThrow(controller, wanted.kind);
  const parts = [earlier];
  const all = <T>(listOf: (part: ChildPlan) => T[]) => parts.flatMap(listOf);
  let applies = 0;
  let deletes = 0;
  let isPartial = false;
  for await (const page of withNewNamespaces(
    pagesOfChildren(cache, owned, owner),
    wanted.namespaces,
  )) {
    // Nothing is pruned until all that is wanted is there.
    if (applies >= maxWrites)
      return {
        children: [],
        applies: all((part) => part.applies),
        deletes: [],
        blockers: all((part) => part.blockers),
        isPartial: true,
      };
    const children = [...page].flatMap(([namespace, some]) => wanted.childrenIn(namespace, some));
    const existing = new Map([[owned, [...page.values()].flat()]]);
    const part = await planChildren(controller, owner, children, { ...knowledge, existing });
    const isOverLimit = deletes >= maxWrites && part.deletes.length > 0;
    isPartial ||= isOverLimit;
    applies += part.applies.length;
    deletes += part.deletes.length;
    parts.push({
      ...part,
      children: knowledge.maxWrites ? [] : part.children,
      deletes: isOverLimit ? [] : part.deletes,
    });
  }
  const isBlocked =
    earlier.missingKind ?? parts.slice(1).some(({ blockers }) => blockers.length > 0);
  return {
    children: all((part) => part.children),
    applies: all((part) => part.applies),
    deletes: isBlocked ? earlier.deletes : all((part) => part.deletes),
    blockers: all((part) => part.blockers),
    missingKind: earlier.missingKind,
    awaitedChild: parts.find(({ awaitedChild }) => awaitedChild)?.awaitedChild,
    isPartial,
  };
}
