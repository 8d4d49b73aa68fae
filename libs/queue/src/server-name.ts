import { isIP } from 'node:net';
import { connect, type ConnectionOptions, type TLSSocket } from 'node:tls';
import { AbstractConnector, SentinelConnector, type RedisOptions } from 'ioredis';

// A proxy or a managed Redis picks its certificate by the name in the handshake, and ioredis sends none.

function naming(host = '', tls?: ConnectionOptions): ConnectionOptions {
  return { ...tls, servername: isIP(host) ? undefined : host };
}

/** For one server, and for each node of a cluster. */
export class NamingConnector extends AbstractConnector {
  private readonly options: RedisOptions;

  constructor(options: unknown) {
    super((options as RedisOptions).disconnectTimeout ?? 2000);
    this.options = options as RedisOptions;
  }

  connect(): Promise<TLSSocket> {
    const { host, port, family, tls } = this.options;
    this.connecting = true;
    const stream = connect({
      host,
      port,
      ...{ family },
      ...naming(host, tls as ConnectionOptions),
    });
    this.stream = stream.once('error', (error: Error) => (this.firstError = error));
    return Promise.resolve(stream);
  }
}

interface Endpoint {
  host?: string;
}

/** The two steps of ioredis' connector at which a host is known. It declares them private. */
interface SentinelSteps {
  options: RedisOptions;
  connectToSentinel(endpoint: Endpoint, options?: object): unknown;
  resolveMaster(client: unknown): Promise<Endpoint | null>;
}

export class NamingSentinelConnector extends (SentinelConnector as unknown as new (
  options: unknown,
) => SentinelSteps & AbstractConnector & Pick<SentinelConnector, 'connect'>) {
  override connectToSentinel(endpoint: Endpoint, options?: object): unknown {
    return super.connectToSentinel(endpoint, {
      ...options,
      tls: naming(endpoint.host, this.options.sentinelTLS),
    });
  }

  override async resolveMaster(client: unknown): Promise<Endpoint | null> {
    const master = await super.resolveMaster(client);
    return master && { ...master, ...naming(master.host) };
  }
}
