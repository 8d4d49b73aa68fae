/** Events in a key's record, by name. Repeats raise the count. The JSON is the status-writer's to read. */
export type QueuedEvents = Record<string, { count: number; json: string }>;
