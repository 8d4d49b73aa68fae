import { ParserRegistry, type Parser } from '@stocktake/parsers';
import { ChartLibrary } from '../renderer/library.ts';
import { createSources } from '../sources/index.ts';
import type { Loader } from './load.ts';

/** How applications are read, in the controller and in the commands alike. */
export interface LoaderOptions {
  /** Where the hub keeps Manifests. Default: `clusternet-reserved`. */
  reservedNamespace?: string;
  /** Plugins, which go before every other parser of their kinds. */
  parsers?: readonly Parser[];
  /** Divide a kind that no parser knows when its CRD has a scale subresource. */
  divideInferred?: boolean;
  /** Fetch and render the HelmChart feeds of the Subscriptions that we schedule. */
  renderCharts?: boolean;
  /** The Helm program. Default: `helm`, on the PATH. */
  helm?: string;
}

export function createLoader(options: LoaderOptions): Loader {
  const { reservedNamespace = 'clusternet-reserved', parsers = [], renderCharts = false } = options;
  return {
    sources: createSources(reservedNamespace, new ParserRegistry(parsers)),
    charts: { library: new ChartLibrary(options.helm), mayFetch: renderCharts },
    divideInferred: options.divideInferred,
  };
}
