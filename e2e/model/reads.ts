/** Wraps a controller, and lists each time that a key is shown an older version of an object than before. */
export function watchReads(controller) {
  const [latest, stepsBack] = [new Map(), []];
  function reconcile(subject, context) {
    const note = (object) => {
      if (!object) return object;
      const { name, resourceVersion } = object.metadata;
      const read = `${subject.metadata.name} read ${object.kind} ${name}`;
      const earlier = latest.get(read) ?? 0;
      if (resourceVersion < earlier)
        stepsBack.push(`${read} at ${resourceVersion}, after ${earlier}`);
      latest.set(read, Math.max(earlier, resourceVersion));
      return object;
    };
    const get = (...question) => context.get(...question).then(note);
    return controller.reconcile(note(subject), { ...context, get });
  }
  return { controller: { ...controller, reconcile }, stepsBack };
}
