export interface OfflineOptions {
  filename: string[];
  output: string;
  module?: string[];
  reservedNamespace: string;
  divideInferred?: boolean;
  share?: boolean;
  strict?: boolean;
  weights?: number[];
}
