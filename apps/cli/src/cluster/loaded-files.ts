// Learns which files some code brings in.
import nodeModule from 'node:module';
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';

/** Node runs these hooks in a thread of their own. */
const POSTING_HOOKS = `
  let port;
  export const initialize = (data) => void (port = data.port);
  export const load = (url, context, next) => (port.postMessage(url), next(url, context));
`;

/** Notes each ES module that Node loads from now on. Gives the function that ends that, and returns their URLs. */
function noteImports(): () => string[] {
  const urls: string[] = [];
  // Since Node 22.15, hooks need no thread.
  if ('registerHooks' in nodeModule) {
    const hooks = (nodeModule as WithSyncHooks).registerHooks({
      resolve(specifier, context, next) {
        const resolved = next(specifier, context);
        urls.push(resolved.url);
        return resolved;
      },
    });
    return () => {
      hooks.deregister();
      return urls;
    };
  }
  const { port1: receiver, port2: port } = new MessageChannel();
  nodeModule.register(`data:text/javascript,${encodeURIComponent(POSTING_HOOKS)}`, {
    data: { port },
    transferList: [port],
  });
  return () => {
    for (let next; (next = receiveMessageOnPort(receiver));) urls.push(next.message as string);
    receiver.close();
    return urls;
  };
}

type Resolve = (specifier: string, context: object) => { url: string };

interface WithSyncHooks {
  registerHooks(hooks: {
    resolve(...args: [...Parameters<Resolve>, next: Resolve]): { url: string };
  }): {
    deregister(): void;
  };
}

/** Gives how `load` ended, and every file that it brought in. TypeScript, CommonJS and JSON all show in `require.cache`. */
export async function filesLoadedBy<T>(
  load: () => Promise<T>,
): Promise<{ outcome: PromiseSettledResult<T>; files: string[] }> {
  const { cache } = nodeModule.createRequire(import.meta.url);
  const earlier = new Set(Object.keys(cache));
  const endImports = noteImports();
  const [outcome] = await Promise.allSettled([load()]);
  const imported = endImports().flatMap((url) =>
    url.startsWith('file:') ? fileURLToPath(url) : [],
  );
  const required = Object.keys(cache).filter((path) => !earlier.has(path));
  return { outcome, files: [...new Set([...imported, ...required])].filter(isAbsolute) };
}
