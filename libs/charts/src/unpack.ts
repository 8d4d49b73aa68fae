import { createReadStream } from 'node:fs';
import { cp, mkdir, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { messageOf } from '@stocktake/core';
import { extract } from 'tar';
import { ChartError } from './error.ts';
import { inMebibytes, limits } from './limits.ts';

function tooLarge(limit: string): ChartError {
  return new ChartError(`it is too large: it has more than ${limit}; split it`);
}

async function extractInto(folder: string, archive: string): Promise<void> {
  let [bytes, files] = [0, 0];
  async function* withinLimits(chunks: AsyncIterable<Buffer>) {
    for await (const chunk of chunks) {
      if ((bytes += chunk.length) > limits.unpackedBytes)
        throw tooLarge(`${inMebibytes(limits.unpackedBytes)} unpacked`);
      if (files > limits.files) throw tooLarge(`${limits.files} files`);
      // The extractor would unpack a second layer of compression, out of our sight.
      if (bytes === chunk.length && !/^[\w.-]/.test(chunk.toString('latin1', 0, 1)))
        throw new Error('it holds no tar file');
      yield chunk;
    }
  }
  await mkdir(folder);
  // A link could lead a template to our own files. Folders are made as files need them.
  const unpacker = extract({
    cwd: folder,
    strip: 1,
    sync: true,
    preserveOwner: false,
    filter: (_path, entry) => 'type' in entry && entry.type === 'File' && ++files > 0,
  });
  await pipeline(createReadStream(archive), createGunzip(), withinLimits, unpacker);
}

/** Puts a copy of a chart's folder or archive at `folder`. */
export async function unpack(path: string, folder: string): Promise<void> {
  try {
    const stats = await stat(path);
    const filter = (source: string) => basename(source) !== '.git';
    if (stats.isDirectory())
      return await cp(path, folder, { recursive: true, dereference: true, filter });
    if (stats.size > limits.archiveBytes) throw tooLarge(inMebibytes(limits.archiveBytes));
    await extractInto(folder, path);
  } catch (error) {
    if (error instanceof ChartError) throw error;
    throw new ChartError('it cannot be unpacked; make it with "helm package"', messageOf(error));
  }
}
