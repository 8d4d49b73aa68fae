// Loaded only when there is a proxy, since it brings all of undici with it.
export { ProxyAgent } from 'undici';
