export const configName = "simpycity.config.json"
