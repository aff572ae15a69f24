"""A WebKitGTK browser that takes `open NAME URL` and `close NAME` on its standard input.

Usage: webkit.py PROFILE [files]. With `files`, the origin private file system is turned on.
"""
import os
import sys

import gi

gi.require_version("Gtk", "3.0")
gi.require_version("WebKit2", "4.1")
from gi.repository import GLib, Gtk, WebKit2

profile = sys.argv[1]
storage = WebKit2.WebsiteDataManager(base_data_directory=profile, base_cache_directory=profile)
context = WebKit2.WebContext.new_with_website_data_manager(storage)
settings = WebKit2.Settings(hardware_acceleration_policy=WebKit2.HardwareAccelerationPolicy.NEVER)
if "files" in sys.argv[2:]:
    features = WebKit2.Settings.get_all_features()
    for feature in map(features.get, range(features.get_length())):
        if feature.get_identifier().startswith(("FileSystem", "StorageAPI", "AccessHandle")):
            settings.set_feature_enabled(feature, True)

windows = {}


def obey(command, name, url=None):
    if command == "close":
        windows.pop(name).destroy()
        return
    view = WebKit2.WebView(web_context=context, settings=settings)
    windows[name] = Gtk.Window(child=view)
    windows[name].show_all()
    view.load_uri(url)


def on_input(descriptor, _condition):
    lines = os.read(descriptor, 65536).decode().splitlines()
    for line in lines:
        obey(*line.split())
    if not lines:
        Gtk.main_quit()
    return bool(lines)


GLib.io_add_watch(0, GLib.PRIORITY_DEFAULT, GLib.IO_IN | GLib.IO_HUP, on_input)
Gtk.main()
