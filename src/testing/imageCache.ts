/** Shares images between test files, each of which may have a process of its own. Any failure here is only a miss. */
import * as Effect from "effect/Effect"
import { randomUUID } from "node:crypto"
import * as Fs from "node:fs/promises"
import * as Path from "node:path"
import { fileURLToPath } from "node:url"
import * as Zlib from "node:zlib"
import type { Image } from "../internal/embedded/pglite.ts"
import { type Original, shortHash } from "./original.ts"

/** In the `node_modules` that holds PGlite, and named so that another install of it, or of us, does not find it. */
const pathOf = async ({ project, version }: Original): Promise<string> => {
  const pglite = fileURLToPath(import.meta.resolve("@electric-sql/pglite"))
  const [root, inside] = pglite.split(`${Path.sep}node_modules${Path.sep}`)
  if (inside === undefined) throw new Error("There is no node_modules")
  const installed = await Promise.all([pglite, fileURLToPath(import.meta.url)].map((file) => Fs.stat(file)))
  const name = `${project}-${shortHash(version, ...installed.map(({ ctimeMs }) => ctimeMs))}.gz`
  return Path.join(root!, "node_modules", ".cache", "simpycity", name)
}

/** A line of JSON, and then the data directory. The checksum of gzip finds a damaged file. */
export const readImage = (original: Original): Effect.Effect<Image | undefined> =>
  Effect.tryPromise(async () => {
    const bytes = Zlib.gunzipSync(await Fs.readFile(await pathOf(original)))
    const end = bytes.indexOf("\n")
    return { settings: JSON.parse(bytes.toString("utf8", 0, end)), data: new Blob([bytes.subarray(end + 1)]) }
  }).pipe(Effect.orElseSucceed(() => undefined))

const dayMillis = 86_400_000

const removeOthers = async (path: string, project: string): Promise<void> => {
  const folder = Path.dirname(path)
  for (const name of await Fs.readdir(folder)) {
    const other = Path.join(folder, name)
    if (other.startsWith(path)) continue
    if (name.startsWith(project) || (await Fs.stat(other)).mtimeMs < Date.now() - dayMillis) await Fs.rm(other)
  }
}

export const writeImage = (original: Original, { data, settings }: Image): Effect.Effect<void> =>
  Effect.ignore(
    Effect.tryPromise(async () => {
      const path = await pathOf(original)
      const unfinished = `${path}.${randomUUID()}`
      const bytes = await new Blob([`${JSON.stringify(settings)}\n`, data]).arrayBuffer()
      await Fs.mkdir(Path.dirname(path), { recursive: true })
      await Fs.writeFile(unfinished, Zlib.gzipSync(bytes, { level: 1 }))
      await Fs.rename(unfinished, path)
      await removeOthers(path, original.project)
    })
  )
