/** Writes `api/report.md`, everything that is public. With `--check`, fails if it differs. It reads the built package. */
import { Effect, Schema, TextDiff } from "effect"
import { ok } from "node:assert"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { stripVTControlCharacters } from "node:util"
import { Exceptable, Raw } from "simpycity"
import { Embedded } from "simpycity/embedded"
import { root, run, write } from "./shell.ts"

const section = (title: string, language: string, body: string): string =>
  `## ${title}\n\n\`\`\`${language}\n${body.trim()}\n\`\`\`\n`

/** The public names that internal files define. */
const borrowed = {
  "internal/core/errors.d.ts": /(?:class|const) (?:RowNotFound|PostgresError|ContractError)/,
  "internal/codec/instant.d.ts": /class Instant/,
  "internal/transaction/notices.d.ts": /interface Notice\b/,
  "migrations/report.d.ts": /(?:class|const) MigrationError/,
  "internal/connection/settings.d.ts": /addressOptions|type PoolOptions/
}

const declarationsOf = (file: string, wanted = /./): string => {
  const text = Fs.readFileSync(Path.join(root, "dist", file), "utf8")
  const undocumented = /(?<!\*\/\n)^export (?:declare|interface|type \w).*/m.exec(text)?.[0]
  ok(file in borrowed || undocumented === undefined, `${file} has no doc comment for: ${undocumented}`)
  const statements = text.replace(/^ *\/\*\*[^]*?\*\/\n/gm, "").split(/^(?=\w)/m)
  return statements
    .filter((statement) => !statement.startsWith("import") && wanted.test(statement.split("\n")[0]!))
    .join("")
}

const sqlObjects = Raw.many(
  `select format('%s(%s) returns %s', proname, pg_get_function_arguments(oid), pg_get_function_result(oid))
  from pg_proc where pronamespace = 'exceptable'::regnamespace
  union all
  select format('exceptions.%s %s', attname, atttypid::regtype)
  from pg_attribute where attrelid = 'exceptable.exceptions'::regclass and attnum > 0
  order by 1`,
  { returns: Schema.String }
)

const modules = Fs.readdirSync(Path.join(root, "dist"))
  .filter((file) => file.endsWith(".d.ts"))
  .toSorted()
const { bin, exports } = JSON.parse(Fs.readFileSync(Path.join(root, "package.json"), "utf8"))
const report = [
  "# The public API\n\n`npm run api` writes this, and CI compares it. What is here must keep working in every later release.\n",
  section("Entry points", "json", JSON.stringify({ bin, exports }, null, 2)),
  ...modules.map((file) => section(file, "ts", declarationsOf(file))),
  ...Object.entries(borrowed).map(([file, wanted]) => section(file, "ts", declarationsOf(file, wanted))),
  ...["init", "generate", "install"].map((command) =>
    section(
      `simpycity ${command}`,
      "text",
      stripVTControlCharacters(run(root, process.execPath, "dist/cli/main.js", command, "--help"))
    )
  ),
  section("config.schema.json", "json", Fs.readFileSync(Path.join(root, "config.schema.json"), "utf8")),
  section(
    "Schema exceptable",
    "text",
    (await Effect.runPromise(Effect.provide(Effect.andThen(Exceptable.install, sqlObjects()), Embedded.layer()))).join(
      "\n"
    )
  )
].join("\n")

if (process.argv.includes("--check")) {
  const kept = Fs.readFileSync(Path.join(root, "api/report.md"), "utf8")
  ok(
    kept === report,
    `The public API changed. If that is meant, run npm run api.\n${TextDiff.unified(TextDiff.lines(kept, report))}`
  )
} else write(Path.join(root, "api"), "report.md", report)
