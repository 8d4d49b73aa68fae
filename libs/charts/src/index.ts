export { withChart, type Chart, type Release, type Rendered } from './chart.ts';
export { ChartError } from './error.ts';
export type { ChartSource, Credentials } from './pull.ts';
export { findValuePaths, type Finding, type Target } from './value-paths.ts';
