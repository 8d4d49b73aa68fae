export interface WeightedCluster {
  name: string;
  weight: number;
}

export interface OfflineOptions {
  filename: string[];
  output: string;
  module?: string[];
  reservedNamespace: string;
  divideInferred?: boolean;
  share?: boolean;
  strict?: boolean;
  scheduler?: string;
  weights?: WeightedCluster[];
}
