/** `npm run bench -- [--seconds 30] [word…]` runs the parts whose titles have one of the words, or all. */
import * as Fs from "node:fs"
import * as Os from "node:os"
import { parseArgs } from "node:util"
import pg from "pg"
import { Exceptable } from "simpycity"
import { installation, startServer } from "../test/support/postgres.ts"
import { inferring } from "./generation.ts"
import { growth } from "./growth.ts"
import { migrations } from "./migrations.ts"
import type { Part } from "./part.ts"
import { againstRelease } from "./release.ts"
import { rowLevelSecurity } from "./rowLevelSecurity.ts"
import { speed } from "./speed.ts"
import { testDatabases } from "./testDatabases.ts"

const { positionals: words, values } = parseArgs({
  allowPositionals: true,
  options: { seconds: { type: "string", default: "30" } }
})
const seconds = Number(values.seconds)

const parts: ReadonlyArray<Part> = [
  ...speed(seconds),
  ...rowLevelSecurity(seconds),
  ...againstRelease(seconds),
  ...growth,
  inferring,
  migrations,
  testDatabases
]
const wanted = parts.filter(
  ({ title }) => words.length === 0 || words.some((word) => title.toLowerCase().includes(word.toLowerCase()))
)
if (wanted.length === 0 || !(seconds > 0)) {
  console.error(
    `Give a number of --seconds, and words from these titles:\n${parts.map(({ title }) => title).join("\n")}`
  )
  process.exit(2)
}

const binaries = await installation()
// The server would otherwise write every raised error to its log.
const { remove, url } = await startServer(binaries.directory, { settings: { log_min_messages: "fatal" } })
try {
  const pool = new pg.Pool({ connectionString: url })
  await pool.query(Exceptable.sql + Fs.readFileSync(new URL("schema.sql", import.meta.url), "utf8"))
  await pool.query("vacuum analyze")
  const [{ server_version: version }] = (await pool.query("show server_version")).rows
  await pool.end()
  console.log(`${Os.availableParallelism()} × ${Os.cpus()[0]?.model}, Node ${process.version}, PostgreSQL ${version}`)
  for (const part of wanted) await part.run(url)
} finally {
  await remove()
  binaries.remove()
}
