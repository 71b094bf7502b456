// Package pluginpb is the code generated from the plugin protocol in
// plugins/proto.
package pluginpb

//go:generate go run -C generate . ..
