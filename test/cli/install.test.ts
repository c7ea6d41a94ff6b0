import { expect, it } from "@effect/vitest"
import { readFileSync } from "node:fs"
import { scratch } from "../support/database.ts"
import { cli } from "../support/project.ts"

const empty = scratch()
const original = scratch(readFileSync(new URL("../fixtures/exceptable-original.sql", import.meta.url), "utf8"))

it("install says whether it installed, upgraded or did nothing", async () => {
  const install = async ({ url }) => (await cli(["install", "--dsn", url])).stdout
  expect(await install(empty)).toBe("Installed the exceptable schema.\n")
  expect(await install(original)).toBe("Upgraded the exceptable schema from the original to format 1.\n")
  expect(await install(original)).toBe("The exceptable schema is up to date.\n")
})
