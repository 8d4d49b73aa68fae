export interface OfflineOptions {
  filename: string[];
  output: string;
  module?: string[];
  reservedNamespace: string;
}
