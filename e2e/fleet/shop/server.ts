// The shop's three parts. The front end calls the back end, which keeps notes in the store.
//   GET /              the pods that answered: {"front": POD, "back": POD}
//   GET, PUT /notes/N  a note on the store's volume
import { readFile, writeFile } from 'node:fs/promises';
import { createServer, request as send } from 'node:http';
import { hostname } from 'node:os';
import { basename, join } from 'node:path';
import { text } from 'node:stream/consumers';

const DATA = '/data';

/** Calls another part by its Service, on a new connection, so that the Service picks a pod each time. */
function call(service, { method, url }, body) {
  return new Promise((resolve, reject) => {
    const options = { method, agent: false, signal: AbortSignal.timeout(5000) };
    const answer = async (response) => {
      const said = await text(response);
      if (response.statusCode !== 200) throw new Error(`${service}: ${said}`);
      return said;
    };
    send(`http://${service}${url}`, options, (response) => resolve(answer(response)))
      .on('error', reject)
      .end(body);
  });
}

const parts = {
  async front(request, body) {
    const said = await call(process.env.BACK, request, body);
    return request.url === '/' ? JSON.stringify({ front: hostname(), back: said }) : said;
  },
  back: (request, body) =>
    request.url === '/' ? hostname() : call(process.env.STORE, request, body),
  async store({ method, url }, body) {
    const file = join(DATA, basename(url));
    if (method === 'PUT') await writeFile(file, body, { flush: true });
    return readFile(file, 'utf8');
  },
};

const part = parts[process.argv[2]];
if (!part) throw new Error(`Name one of: ${Object.keys(parts).join(', ')}.`);

createServer(async (request, response) => {
  try {
    response.end(request.url === '/ready' ? '' : await part(request, await text(request)));
  } catch (error) {
    response.writeHead(502).end(error.message);
  }
}).listen(8080);

// The first process of a container gets no default handler.
process.on('SIGTERM', () => process.exit());
