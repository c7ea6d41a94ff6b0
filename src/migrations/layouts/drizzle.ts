/** Drizzle: the journal's order, or from version 1 a folder for each migration. All of them run in one transaction. */
import * as Json5 from "effect/encoding/Json5"
import * as Schema from "effect/Schema"
import * as Path from "node:path"
import { refuse } from "../../internal/core/refusal.ts"
import { isFile } from "../folders.ts"
import { type Layout, readScript } from "../plan.ts"
import { decodeFile } from "./configurationFile.ts"
import { leftOver } from "./numbered.ts"
import { migrationFolders } from "./prisma.ts"

const Journal = Schema.Struct({
  dialect: Schema.optional(Schema.String),
  entries: Schema.Array(Schema.Struct({ tag: Schema.String }))
})

const journalOf = (folder: string): string => Path.join(folder, "meta", "_journal.json")

const pathsIn = (folder: string): ReadonlyArray<string> => {
  const journal = journalOf(folder)
  if (!isFile(journal)) return migrationFolders(folder).map((path) => Path.join(path, "migration.sql"))
  const { dialect = "pg", entries } = decodeFile(journal, Json5.parse, Journal)
  if (!/^(?:pg|postgres)/.test(dialect)) refuse(`${journal}: these migrations are for ${dialect}, not PostgreSQL`)
  return entries.map(({ tag }) => {
    const path = Path.join(folder, `${tag}.sql`)
    return isFile(path) ? path : refuse(`${journal}: it lists ${tag}, but there is no ${path}`)
  })
}

export const drizzle: Layout = {
  name: "Drizzle",
  locate: (path) =>
    isFile(journalOf(path)) || migrationFolders(path).some((folder) => isFile(folder, "snapshot.json"))
      ? path
      : undefined,
  read: ([folder]) => {
    const paths = pathsIn(folder)
    const scripts = paths
      .map(readScript)
      .map(({ path, text }) => ({ path, text: text.replaceAll("--> statement-breakpoint", ";") }))
    return {
      migrations: [{ scripts, transaction: true, sameConnection: true }],
      skipped: leftOver(folder, paths, "Drizzle")
    }
  }
}
