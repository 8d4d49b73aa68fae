// Checks the Lua that runs in Redis, with StyLua and Luacheck.
import { join } from 'node:path';
import { unpackDebianPackages } from '@stocktake/control-plane';
import { execa } from 'execa';

const FOLDERS = ['libs/queue/src/lua', 'libs/cache/src/lua'];
const shown = { stdio: 'inherit', reject: false, preferLocal: true } as const;

/** Runs the machine's own Luacheck, or else Debian's, which is unpacked with no root. */
async function luacheck() {
  const args = ['--quiet', ...FOLDERS];
  if (!(await execa('luacheck', ['--version'], { reject: false })).failed)
    return execa('luacheck', args, shown);
  const bin = await unpackDebianPackages(['lua-check', 'lua5.1'], ['lua5.1']).catch(
    (cause: unknown) => {
      throw new Error('Luacheck is needed: install it, as with "luarocks install luacheck"', {
        cause,
      });
    },
  );
  const usr = join(bin, '../root/usr');
  const triplet = `${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu`;
  const env = {
    LUA_PATH: `${usr}/share/lua/5.1/?.lua;${usr}/share/lua/5.1/?/init.lua;;`,
    LUA_CPATH: `${usr}/lib/${triplet}/lua/5.1/?.so;;`,
  };
  return execa(join(bin, 'lua5.1'), [join(usr, 'bin/luacheck'), ...args], { ...shown, env });
}

const results = [await execa('stylua', ['--check', ...FOLDERS], shown), await luacheck()];
if (results.some(({ failed }) => failed)) process.exitCode = 1;
