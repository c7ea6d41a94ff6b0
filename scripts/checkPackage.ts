/** Checks the package as users get it, in empty projects outside the checkout. The git URL gives the last commit. */
import { deepStrictEqual, match, ok, strictEqual } from "node:assert"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { pathToFileURL } from "node:url"
import { readPage } from "./markdown.ts"
import { root, run, temporaryFolder, write } from "./shell.ts"

const { programs, schema } = readPage(Path.join(root, "README.md"))
const { devDependencies } = JSON.parse(Fs.readFileSync(Path.join(root, "package.json"), "utf8"))
const install = (project: string, ...packages: ReadonlyArray<string>): string =>
  run(
    project,
    "npm",
    "install",
    ...packages.map((name) => (name in devDependencies ? `${name}@${devDependencies[name]}` : name))
  )

const emptyProject = (source: string): string => {
  const project = temporaryFolder()
  write(project, "package.json", { type: "module" })
  install(project, source, "effect", "@effect/sql-pg")
  return project
}

/** Does what the README says: `init`, `generate`, and each of its programs. */
const followReadme = (project: string): void => {
  install(project, "@electric-sql/pglite")
  write(project, "schema.sql", schema)
  for (const command of ["init", "generate"]) run(project, "npx", "simpycity", command)
  const { $schema } = JSON.parse(Fs.readFileSync(Path.join(project, "simpycity.config.json"), "utf8"))
  ok(Fs.existsSync(Path.join(project, $schema)), `The package lacks ${$schema}`)
  programs.forEach(({ code, output }, i) => {
    write(project, `readme${i}.ts`, code)
    strictEqual(run(project, process.execPath, `readme${i}.ts`), output ?? "")
  })
}

const packed = temporaryFolder()
run(root, "npm", "pack", "--pack-destination", packed)
const tarball = Path.join(packed, Fs.readdirSync(packed)[0]!)
run(root, "publint", "--strict", tarball)
run(root, "attw", tarball, "--profile", "esm-only")

const project = emptyProject(tarball)
const listLoaded = `
  import { registerHooks } from "node:module"
  registerHooks({ load: (url, context, next) => (console.log(url), next(url, context)) })
  await import("simpycity")`
const loaded = run(project, process.execPath, "--input-type=module", "-e", listLoaded)
match(loaded, /dist\/Procedure\.js/)
deepStrictEqual(
  loaded.match(/.*(?:pglite|embedded|libpg-query|dist\/(?:generator|migrations|testing|cli)|platform-node).*/gi),
  null
)
followReadme(project)

// A consumer that emits declarations must be able to name every type that it infers.
write(project, "models.ts", Fs.readFileSync(Path.join(root, "examples/animals/models.ts"), "utf8"))
write(project, "inferred.ts", Fs.readFileSync(Path.join(root, "test/types/inferred.ts"), "utf8"))
const compilerOptions = {
  strict: true,
  declaration: true,
  outDir: "out",
  module: "nodenext",
  target: "es2023",
  rewriteRelativeImportExtensions: true,
  skipLibCheck: true,
  types: ["node"]
}
write(project, "tsconfig.json", { compilerOptions })
for (const version of ["5.9", "7"]) {
  install(project, `typescript@${version}`, "@types/node")
  match(run(project, "npx", "tsc", "--version"), new RegExp(`Version ${version}`))
  run(project, "npx", "tsc")
}

followReadme(emptyProject(`git+${pathToFileURL(root).href}`))
console.log("The package works from its tarball and from git, on TypeScript 5.9 and 7.")
