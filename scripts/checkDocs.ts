/** Type-checks every TypeScript block of the manual against the built package, and runs the complete programs. */
import { ok, strictEqual } from "node:assert"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { anchorsOf, readPage } from "./markdown.ts"
import { root, run, temporaryFolder, write } from "./shell.ts"

const pages = ["README.md", ...Fs.readdirSync(Path.join(root, "docs")).map((name) => `docs/${name}`)]
const scratch = temporaryFolder(Path.join(root, ".scratch"))
const cli = Path.join(root, "dist/cli/main.js")
let count = 0

for (const page of pages) {
  const path = Path.join(root, page)
  const { programs, schema } = readPage(path)
  const directory = Path.join(scratch, Path.basename(page, ".md"))
  write(directory, "schema.sql", schema)
  if (programs.some(({ code }) => code.includes('"./src/db/'))) {
    for (const command of ["init", "generate"]) run(directory, process.execPath, cli, command)
  }
  programs.forEach(({ code, output }, i) => {
    write(directory, `${i}.ts`, code)
    if (!code.includes("await Effect.runPromise")) return
    strictEqual(run(directory, process.execPath, `${i}.ts`), output, `${page} shows another output`)
    count++
  })
  for (const [link, file, anchor] of Fs.readFileSync(path, "utf8").matchAll(/\]\((?!http)([^)#]*)(?:#([^)]+))?\)/g)) {
    const target = file === "" ? path : Path.join(path, "..", file!)
    const found = Fs.existsSync(target) && (anchor === undefined || anchorsOf(target).includes(anchor))
    ok(found, `${page} has a link to nowhere: ${link}`)
  }
}

const compilerOptions = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  module: "nodenext",
  allowImportingTsExtensions: true,
  types: ["node"]
}
write(scratch, "tsconfig.json", { compilerOptions })
run(root, "tsc", "-p", scratch)
console.log(`${pages.length} pages type-check, and ${count} programs print what they show.`)
